import type { TaskDescription } from '../../core/model/tasks/describe-target.ts';
import { Shape } from '../../core/model/tasks/shape.ts';
import { table } from '../output/print.ts';
import { block, commandLine, escaped, json } from '../output/text.ts';

function typeOf(shape: Shape): string {
  const listed = shape.choices?.map((choice) => (typeof choice === 'string' ? choice : json(choice)));
  const items = shape.at(['0']).types.join('|') || 'any';
  return (listed ?? shape.types.map((type) => (type === 'array' ? `${items}[]` : type))).join('|') || 'any';
}

function rowsOf(shape: Shape, prefix = ''): Record<string, string>[] {
  return shape.fields.flatMap(([name, field]) => {
    const preset = field.keyword('default');
    const row = {
      flag: `--${prefix}${name}`,
      type: typeOf(field),
      default: preset === undefined ? (shape.requires(name) ? '(required)' : '') : json(preset),
      description: field.keyword<string>('description') ?? '',
    };
    // Only two levels of nesting are listed, since a schema may contain itself.
    return [row, ...(prefix.split('.').length > 2 ? [] : rowsOf(field, `${prefix}${name}.`))];
  });
}

/** What `--help` after a task's name prints. */
export function fieldHelp(file: string, { name, description, input }: TaskDescription): string {
  const shape = new Shape(input);
  const rows = rowsOf(shape);
  const usage = `Usage: ${commandLine('run', file, name)} ${input && rows.length === 0 ? 'VALUE' : '[--field VALUE...]'}`;
  const otherwise = input
    ? `Its input is of the type ${escaped(typeOf(shape))}.`
    : 'It has no schema that names its fields, so any flag is passed on, as JSON where it can be read as that.';
  return [usage, description && block(description, ''), rows.length > 0 ? table(rows, '  ') : otherwise]
    .filter(Boolean)
    .join('\n\n');
}

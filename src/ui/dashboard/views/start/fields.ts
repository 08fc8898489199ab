// A task's JSON Schema as the fields of a form, and those fields as its input.
import { ValidationError } from '../../../../core/base/errors.ts';
import { pathOf } from '../../../../core/base/options/schema.ts';
import type { Shape } from '../../../../core/model/tasks/shape.ts';

/** A schema may contain itself. What is deeper is typed as JSON. */
const DEEPEST = 3;

export interface Field {
  /** As a schema's issues name it, such as `input.user.age`. */
  readonly path: string;
  readonly key: string;
  readonly label: string;
  readonly kind: 'group' | 'text' | 'lines' | 'number' | 'flag' | 'choice' | 'choices' | 'time' | 'file' | 'json';
  readonly shape: Shape;
  /** The field's group requires it, if that group is present at all. */
  readonly wanted: boolean;
  /** The field is `wanted`, and no group around it can be left out. */
  readonly required: boolean;
  readonly initial: unknown;
  readonly choices: readonly unknown[];
  readonly fields: readonly Field[];
}

/** Whether its items may be any text, so that its choices are only suggestions. */
export function takesOwnValues(shape: Shape): boolean {
  const items = shape.at(['0']);
  return (
    shape.types.includes('array') &&
    !items.choices &&
    items.parts.some((part) => part.type === 'string' && !('const' in part || part.enum))
  );
}

/** The name of the control for the values that are not among the choices. No field's path has a space at its start. */
export const ownValuesOf = (path: string): string => ` own ${path}`;

function choicesOf(shape: Shape): unknown[] | undefined {
  const hinted = shape.keyword('choices');
  if (Array.isArray(hinted)) return hinted;
  // As in a union of an enum and a string.
  if (takesOwnValues(shape))
    return shape.at(['0']).parts.flatMap((part) => ('const' in part ? [part.const] : ((part.enum ?? []) as unknown[])));
  return (shape.types.includes('array') ? shape.at(['0']) : shape).choices?.filter((choice) => choice !== null);
}

function kindOf(shape: Shape, depth: number): Field['kind'] {
  const [type, another] = shape.types.filter((one) => one !== 'null');
  if (choicesOf(shape)?.length)
    return (shape.keyword('multiSelect') ?? type === 'array') ? 'choices' : type === 'array' ? 'json' : 'choice';
  if (shape.keyword('format') === 'date-time') return 'time';
  if (another) return 'json';
  if (type === 'string')
    return shape.keyword('format') === 'binary' ? 'file' : shape.keyword('multiline') ? 'lines' : 'text';
  if (type === 'object' && shape.parts.filter((part) => part.properties).length === 1 && depth < DEEPEST)
    return 'group';
  return type === 'number' ? 'number' : type === 'boolean' ? 'flag' : 'json';
}

export function fieldOf(
  shape: Shape,
  keys: readonly string[] = [],
  required = shape.types.length > 0,
  wanted = required,
  inherited?: unknown,
): Field {
  const key = keys.at(-1) ?? 'input';
  const kind = kindOf(shape, keys.length);
  const initial = inherited ?? shape.keyword('default');
  const orderOf = (one: Shape): number => one.keyword<number>('order') ?? Number.MAX_SAFE_INTEGER;
  const inner = kind === 'group' ? shape.fields.sort(([, a], [, b]) => orderOf(a) - orderOf(b)) : [];
  const isAlwaysThere = required && !shape.types.includes('null');
  return {
    ...{ key, kind, shape, wanted, required, initial },
    path: pathOf('input', keys),
    label: String(shape.keyword('title') ?? key),
    choices: choicesOf(shape) ?? [],
    fields: inner.map(([name, one]) => {
      const preset = Object.hasOwn(Object(initial), name) ? Object(initial)[name] : undefined;
      return fieldOf(one, [...keys, name], isAlwaysThere && shape.requires(name), shape.requires(name), preset);
    }),
  };
}

export function localTime(given: unknown): string {
  const time = new Date(given as string);
  return Number.isNaN(time.getTime())
    ? ''
    : new Date(time.getTime() - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 16);
}

/** Whether it holds what the form began with. */
function isUntouched(field: Field, form: FormData): boolean {
  const { path, kind, initial, fields } = field;
  if (kind === 'group') return fields.every((one) => isUntouched(one, form));
  if (kind === 'flag') return form.has(path) === (initial === true);
  if (kind === 'file') return inputOf(field, form) === undefined;
  if (kind === 'time') return form.get(path) === localTime(initial ?? '');
  if (form.get(ownValuesOf(path)) && !initial) return false;
  if (initial === undefined || initial === null) return !form.get(path) || form.get(path) === 'null';
  return JSON.stringify(inputOf(field, form)) === JSON.stringify(initial);
}

/** Gives undefined for a field that was left empty. */
export function inputOf(field: Field, form: FormData): unknown {
  const { path, kind, shape, wanted, required, choices, initial } = field;
  const isNullable = shape.types.includes('null') && (wanted || initial !== undefined);
  const given = form.get(path);
  const text = typeof given === 'string' ? given : '';
  if (kind === 'group') {
    // An untouched optional group is left out, or the defaults inside it would bring it in.
    if (!initial && (isNullable || !wanted) && isUntouched(field, form)) return isNullable ? null : undefined;
    const entries = field.fields
      .map((one) => [one.key, inputOf(one, form)] as const)
      .filter(([, value]) => value !== undefined);
    return entries.length > 0 || wanted ? Object.fromEntries(entries) : undefined;
  }
  if (kind === 'flag') return given !== null || (wanted || initial !== undefined ? false : undefined);
  if (kind === 'choices') {
    const own = String(form.get(ownValuesOf(path)) ?? '')
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
    const chosen = [...new Set([...form.getAll(path).map((index) => choices[Number(index)]), ...own])];
    return chosen.length > 0 || wanted || initial !== undefined ? chosen : undefined;
  }
  if (kind === 'file') return given instanceof File && given.name ? given : undefined;
  const isText = kind === 'text' || kind === 'lines';
  if (isText ? !text : !text.trim()) return isNullable ? null : isText && (required || initial) ? '' : undefined;
  if (isText) return text.replaceAll('\r\n', '\n');
  if (kind === 'number') return Number(text);
  if (kind === 'choice') return choices[Number(text)];
  if (kind === 'time') {
    // The control shows no seconds, which a default may have.
    const time = new Date(isUntouched(field, form) ? (initial as string) : text);
    // JSON Schema has no dates, so a Date's schema has no type.
    return shape.types.includes('string') ? time.toISOString() : time;
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const message = `This is not JSON: ${(error as Error).message}`;
    throw new ValidationError(`${path} is not JSON.`, [{ path, message }]);
  }
}

// The words after a task's name, as its input.
import { booleanOf } from '../../adapters/node/config/values.ts';
import { UsageError } from '../../core/base/errors.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import type { Shape } from '../../core/model/tasks/shape.ts';

const COMMAND_FLAGS = /^(input|store|remote|token|detach|json|config|profile|namespace)$/;

type Fields = Record<string, unknown>;

/** The flags among the words that look like the command's own, and that are no field of the schema. */
export function misplacedFlags(words: readonly string[], shape: Shape): string[] {
  const flags = words.flatMap((word) => /^--([^=]+)/.exec(word)?.[1] ?? []);
  return flags.filter((flag) => COMMAND_FLAGS.test(flag) && !shape.field(flag));
}

/** Lays the flags over `base`. A lone word is the whole input. */
export function inputFromWords(words: readonly string[], shape: Shape, base: unknown): unknown {
  const [first] = words;
  if (first === undefined) return base === undefined && /^(object)?$/.test(shape.types.join()) ? {} : base;
  if (words.length === 1 && !first.startsWith('--') && base === undefined) return fromText(first, shape, 'The input');
  if (base !== undefined && !isFields(base)) throw new UsageError('The input is not an object, so it takes no flags.');

  const input: Fields = { ...base };
  const given = new Set<string>();
  for (const [flag, text] of pairsIn(words)) {
    const negated = text === undefined && /^no-/.test(flag) && !shape.field(flag);
    const [path, field] = locate(negated ? flag.slice(3) : flag, shape);
    const label = `--${flag}`;
    const value = text === undefined ? bare(field, label, !negated) : fromText(text, field, label);
    const holder = path
      .slice(0, -1)
      .reduce((outer, key) => put(outer, key, { ...(isFields(outer[key]) && outer[key]) }), input);
    const [key, repeated] = [path.at(-1) as string, given.has(path.join('.'))];
    if (repeated && !field.types.includes('array'))
      throw new UsageError(`${label} is given twice. For a list, pass JSON.`);
    put(holder, key, repeated ? [holder[key], value].flat() : value);
    given.add(path.join('.'));
  }
  return input;
}

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The field is defined and not assigned, so that `--__proto__` is a field like any other. */
function put<Value>(fields: Fields, key: string, value: Value): Value {
  Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
  return value;
}

function pairsIn(words: readonly string[]): [flag: string, text: string | undefined][] {
  const pairs: [string, string | undefined][] = [];
  for (const word of words) {
    const [, flag, text] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const last = pairs.at(-1);
    if (flag) pairs.push([flag, text]);
    else if (last && last[1] === undefined) last[1] = word;
    else
      throw new UsageError(
        `"${word}" belongs to no flag. Write --field VALUE, with quotes around a value that has spaces.`,
      );
  }
  return pairs;
}

function locate(flag: string, top: Shape): [path: string[], field: Shape] {
  const path: string[] = [];
  let shape = top;
  for (const step of top.field(flag) ? [flag] : flag.split('.')) {
    const camel = step.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
    const name = [step, camel, step.replaceAll('-', '_')].find((one) => shape.field(one));
    if (!name && shape.closed) {
      const names = shape.fields.map(([one]) => one);
      const hint = COMMAND_FLAGS.test(flag)
        ? "The command's own flags go before FILE."
        : suggest(step, names, 'Its fields are');
      throw new UsageError(`The input has no field "${[...path, step].join('.')}". ${hint}`);
    }
    path.push(name ?? step);
    shape = shape.at([name ?? step]);
  }
  return [path, shape];
}

function bare(shape: Shape, label: string, value: boolean): boolean {
  const types = shape.types;
  if (types.length === 0 || types.includes('boolean')) return value;
  throw new UsageError(`${label} needs a value.`);
}

/** With no type to go by, JSON is read as such and anything else is text. */
export function fromText(text: string, shape: Shape, label: string): unknown {
  const types = shape.types;
  const allows = (type: string): boolean => types.length === 0 || types.includes(type);
  const trimmed = text.trim();
  if (allows('number') && isExactNumber(trimmed, types.includes('number') && !allows('string'))) return Number(trimmed);
  if (allows('boolean') && /^(true|false)$/.test(trimmed)) return trimmed === 'true';
  if (allows('null') && trimmed === 'null') return null;
  if (
    (allows('array') && trimmed.startsWith('[')) ||
    (allows('object') && trimmed.startsWith('{')) ||
    (types.length === 0 && /^".*"$/s.test(trimmed))
  ) {
    try {
      return JSON.parse(trimmed);
    } catch (error) {
      if (types.includes('string')) return text;
      const message = `${label} is not JSON: ${(error as Error).message}. Put it in single quotes, or use --input.`;
      throw new UsageError(message);
    }
  }
  if (allows('string')) return text;
  if (allows('array')) return [fromText(text, shape.at(['0']), label)];
  const boolean = allows('boolean') ? booleanOf(trimmed) : undefined;
  if (boolean !== undefined) return boolean;
  throw new UsageError(
    `${label} must be ${types.map((type) => (/^[ao]/.test(type) ? `an ${type}` : `a ${type}`)).join(' or ')}, not "${text}".`,
  );
}

/** Unless a number is `expected`, `01234` and `+49` are taken for the codes that they usually are. */
function isExactNumber(text: string, expected: boolean): boolean {
  const form = expected ? /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i : /^-?(0|[1-9]\d*)(\.\d+)?$/;
  return form.test(text) && (/[.e]/i.test(text) ? Number.isFinite(Number(text)) : Number.isSafeInteger(Number(text)));
}

// Converts values to their column's type. Any type can be given as text, which is how text formats carry it.
import { isA } from '../../core/base/kinds.ts';
import { type Column, type ColumnType, decimalText, fieldOf, nameOf, type Row, rowOf } from './columns.ts';
import { isInt32, isRecord } from './infer.ts';

const DAY = 86_400_000;
const NUMBER = /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$|^(NaN|-?Infinity)$/i;
const TIME = /^((?:\d{4}|[-+]\d{6})-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[-+]\d\d:?\d\d)?)?$/;

/** Parses a time, in UTC if it has no offset. Gives undefined for a day that does not exist. */
export function timeIn(text: string): Date | undefined {
  const [, day, time = '00:00', offset = 'Z'] = TIME.exec(text) ?? [];
  const date = new Date(`${day}T${time}${offset}`);
  return new Date(`${day}T00:00Z`).toJSON()?.startsWith(`${day}`) && date.toJSON() ? date : undefined;
}

function wholeIn(value: unknown): bigint | undefined {
  const isDigits = typeof value === 'string' && /^-?\d+$/.test(value);
  return typeof value === 'bigint' || Number.isSafeInteger(value) || isDigits ? BigInt(value as string) : undefined;
}

function decimalIn(value: unknown, [precision, scale]: readonly [number, number]): string | undefined {
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d*?)0*)?$/.exec(String(value)) ?? [];
  if (!whole || fraction.length > scale) return undefined;
  const unscaled = BigInt(whole + fraction.padEnd(scale, '0'));
  return String(unscaled).replace('-', '').length <= precision ? decimalText(unscaled, scale) : undefined;
}

function simple(value: unknown, type: ColumnType & string): unknown {
  const text = typeof value === 'string' ? value : undefined;
  switch (type) {
    case 'string':
      return text ?? (/^(number|bigint|boolean)$/.test(typeof value) ? String(value) : undefined);
    case 'boolean':
      if (typeof value === 'boolean') return value;
      return /^(true|false)$/i.test(`${text}`) ? text?.toLowerCase() === 'true' : undefined;
    case 'int32':
    case 'float64': {
      const number = typeof value === 'number' ? value : NUMBER.test(`${text}`) ? Number(text) : undefined;
      return type === 'float64' || isInt32(number) ? number : undefined;
    }
    case 'int64':
    case 'uint64': {
      const whole = wholeIn(value);
      const wrap = type === 'int64' ? BigInt.asIntN : BigInt.asUintN;
      return whole !== undefined && wrap(64, whole) === whole ? whole : undefined;
    }
    case 'date':
    case 'timestamp': {
      const date = isA(value, 'Date') ? new Date(value) : timeIn(`${text}`);
      return Number(date) % (type === 'date' ? DAY : 1) === 0 ? date : undefined;
    }
    case 'bytes':
      if (isA(value, 'Uint8Array')) return new Uint8Array(value);
      if (!/^[\w+/]*=*$/.test(text ?? '?')) return undefined;
      return Uint8Array.from(atob(`${text}`), (letter) => letter.charCodeAt(0));
    default:
      return undefined;
  }
}

function nested(given: unknown, type: Exclude<ColumnType, string>): unknown {
  if ('decimal' in type) return decimalIn(given, type.decimal);
  const value = typeof given === 'string' ? JSON.parse(given) : given;
  if ('list' in type) return Array.isArray(value) ? Array.from(value, (item) => coerce(item, type.list)) : undefined;
  if ('struct' in type)
    return isRecord(value) ? rowOf(type.struct, (field) => coerce(fieldOf(value, field.name), field.type)) : undefined;
  const entries: [unknown, unknown][] = isRecord(value) ? Object.entries(value) : [...value];
  if (entries.some(([key]) => key === null || key === undefined)) throw new TypeError('a map has a null key');
  return new Map(entries.map(([key, item]) => [coerce(key, type.map[0]), coerce(item, type.map[1])]));
}

function coerce(value: unknown, type: ColumnType): unknown {
  if (value === null || value === undefined) return null;
  const coerced = typeof type === 'string' ? simple(value, type) : nested(value, type);
  if (coerced === undefined) throw new TypeError(`${JSON.stringify(String(value).slice(0, 50))} is no ${nameOf(type)}`);
  // Encoding as UTF-8 would silently replace a lone surrogate.
  if (type === 'string' && /\p{Cs}/u.test(coerced as string)) throw new TypeError('a text has half a surrogate pair');
  return coerced;
}

/** Throws a TypeError that names the column. */
export function coerceRow<Named extends Column>(columns: readonly Named[], read: (column: Named) => unknown): Row {
  return rowOf(columns, (column) => {
    try {
      return coerce(read(column), column.type);
    } catch (error) {
      throw new TypeError(`In the column "${column.name}", ${(error as Error).message}.`);
    }
  });
}

export function pick<Named extends Column>(schema: readonly Named[], names: readonly string[]): Named[] {
  const byName = new Map(schema.map((column) => [column.name, column]));
  return names.map((name) => byName.get(name) as Named);
}

export const namesOf = (schema: readonly Column[]): string[] => schema.map(({ name }) => name);

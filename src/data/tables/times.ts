// Times that a Date cannot hold: those finer than a millisecond, and those beyond its range.
import { isA } from '../../core/base/kinds.ts';
import { type ColumnType, fieldOf } from './columns.ts';

/** A Date, or nanoseconds since 1970. */
export type ExactTime = Date | bigint;

const MILLISECOND = 1_000_000n;
const LAST_MILLISECOND = 8.64e15;
/** The calendar repeats after 400 years. */
const CYCLE = 146_097n * 86_400_000n * MILLISECOND;
const FINER_TEXT = /\d:\d\d\.\d{3}0*[1-9]/;

const remainder = (count: bigint, unit: bigint): bigint => ((count % unit) + unit) % unit;

export const isTime = (type: ColumnType | undefined): boolean => type === 'timestamp' || type === 'date';

export function hasTimes(type: ColumnType): boolean {
  if (typeof type === 'string' || 'decimal' in type) return isTime(type);
  if ('list' in type) return hasTimes(type.list);
  return 'struct' in type ? type.struct.some((field) => hasTimes(field.type)) : type.map.some(hasTimes);
}

export function fromMilliseconds(count: number | bigint): ExactTime {
  return Math.abs(Number(count)) <= LAST_MILLISECOND ? new Date(Number(count)) : BigInt(count) * MILLISECOND;
}

/** ISO 8601 in UTC, for any year. A time always has nine decimals, so that the texts sort. */
export function timeText(time: ExactTime, type: ColumnType): string {
  const nanoseconds = typeof time === 'bigint' ? time : BigInt(time.getTime()) * MILLISECOND;
  const inCycle = remainder(nanoseconds, CYCLE);
  const text = new Date(Number(inCycle / MILLISECOND)).toJSON();
  const year = Number(text.slice(0, 4)) + 400 * Number((nanoseconds - inCycle) / CYCLE);
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  const day = sign + `${Math.abs(year)}`.padStart(sign ? 6 : 4, '0') + text.slice(4, 10);
  return type === 'date' ? day : `${day}${text.slice(10, -1)}${`${inCycle % MILLISECOND}`.padStart(6, '0')}Z`;
}

/** Rounds a time down to the millisecond. Throws a RangeError if a Date cannot hold that. */
export function dateOf(time: ExactTime, type: ColumnType): Date {
  if (typeof time !== 'bigint') return time;
  const date = new Date(Number((time - remainder(time, MILLISECOND)) / MILLISECOND));
  if (Number.isNaN(date.getTime())) throw new RangeError(`${timeText(time, type)} is beyond the range of a Date`);
  return date;
}

/** The first time in a value that a Date would cut, as text. The value may be unchecked, and its times text. */
export function finerTimeIn(value: unknown, type: ColumnType): string | undefined {
  if (typeof value === 'string') return hasTimes(type) && FINER_TEXT.test(value) ? value : undefined;
  if (typeof value === 'bigint') return isTime(type) && value % MILLISECOND !== 0n ? timeText(value, type) : undefined;
  if (!value || typeof type === 'string' || 'decimal' in type) return undefined;
  const first = (found: (string | undefined)[]): string | undefined => found.find(Boolean);
  if ('struct' in type) return first(type.struct.map((field) => finerTimeIn(fieldOf(value, field.name), field.type)));
  if ('list' in type) return first(Object.values(value).map((item) => finerTimeIn(item, type.list)));
  const entries = isA(value, 'Map') || Array.isArray(value) ? [...value] : Object.entries(value);
  return first(entries.flatMap((entry) => type.map.map((part, at) => finerTimeIn(entry?.[at], part))));
}

/** The remedy that ends every message about such times. */
export const asTextAdvice = (type: ColumnType): string =>
  isTime(type) ? 'name the column a string in "types"' : 'name its times strings in "types"';

export function cutWarning(name: string, type: ColumnType, example: string): string {
  return `The column "${name}" has times such as ${example.trim().slice(0, 60)}, which are cut to milliseconds. To keep every digit, ${asTextAdvice(type)}.`;
}

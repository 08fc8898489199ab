import { isA } from '../kinds.ts';
import { type Check, refuse } from './check-options.ts';

/** Milliseconds, a string such as `'250ms'`, `'30s'`, `'5m'`, `'2h'`, `'7d'` or `'1h30m'`, or a luxon `Duration`. */
export type Duration = number | string | { toMillis(): number };

/** A Date, epoch milliseconds, an ISO 8601 string with an offset, or a luxon `DateTime`. */
export type Instant = Date | number | string | { toMillis(): number };

/** About 30,000 years. It stands for `Infinity`, which neither JSON nor an index key can hold. */
export const FOREVER = 1e15;

export const DAY = 86_400_000;
const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY };
const PART = /(\d+(?:\.\d+)?)\s*(ms|[smhdw])/g;

export const aDuration: Check<number> = (value, label) => {
  const ms = typeof value === 'string' ? parseDuration(value) : toMillis(value);
  if (ms >= 0) return Math.min(Math.ceil(ms), FOREVER);
  return refuse(label, `a duration of zero or more, such as 500, "30s" or "1h30m"`, value);
};

export const aPositiveDuration: Check<number> = (value, label) =>
  aDuration(value, label) || refuse(label, 'longer than zero', value);

export const anInstant: Check<number> = (value, label) => {
  const ms = typeof value === 'string' ? parseInstant(value) : toMillis(isA(value, 'Date') ? +value : value);
  if (Math.abs(ms) <= FOREVER) return Math.ceil(ms);
  return refuse(label, 'a valid Date, epoch milliseconds, or a time with an offset such as "2030-01-31T09:00Z"', value);
};

function toMillis(value: unknown): number {
  const ms = typeof Object(value).toMillis === 'function' ? Object(value).toMillis() : value;
  return typeof ms === 'number' ? ms : NaN;
}

function parseDuration(text: string): number {
  let total = 0;
  const rest = text.replace(PART, (_, amount: string, unit: string) => {
    total += Number(amount) * (UNITS[unit] as number);
    return '';
  });
  // Rounded, since in floating point 1.1 * 1000 is slightly over 1100.
  return rest === text || rest.trim() ? NaN : Math.round(total * 1000) / 1000;
}

function parseInstant(text: string): number {
  const day = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/.exec(text)?.[1];
  // Date.parse would roll 30 February over into March.
  return day && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : NaN;
}

import type { IndexName, KeyRange, RangeRead } from '../../contracts/queue-store.ts';

/** Every key that starts with `prefix`. */
export function within(index: IndexName, prefix: string): KeyRange {
  return { index, from: prefix, to: `${prefix}~` };
}

/** Every key of one lane. */
export function inLane(index: IndexName, lane: string): KeyRange {
  return within(index, `${lane}|`);
}

/** Reads the first records of a range, and in a transaction locks them. */
export function firstOf(range: KeyRange, limit: number): RangeRead {
  return { kind: 'range', ...range, limit };
}

/** Reads the first records of a range, or in effect all, without locks. */
export function peekAt(range: KeyRange, limit = 1e6): RangeRead {
  return { kind: 'range', ...range, limit, peek: true };
}

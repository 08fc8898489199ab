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
  return { ...range, kind: 'range', limit };
}

/** Reads the first records of a range, or in effect all, without locks. */
export function peekAt(range: KeyRange, limit = 1e6): RangeRead {
  return { kind: 'range', ...range, limit, peek: true };
}

/** Reads and locks one record, and gives nothing if another transaction has locked it. */
export function lockIfFree(id: string): RangeRead {
  return firstOf({ index: 'id', from: id, to: `${id}!` }, 1);
}

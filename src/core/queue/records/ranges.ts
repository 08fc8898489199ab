import type { IndexName, KeyRange, RangeRead } from '../../contracts/queue-store.ts';

/** A read stops at about this many bytes, though it always gives one record. */
export const READ_BYTES = 8 * 2 ** 20;

/** How many of the first items make one read. The last of them is the one that reaches `bytes`. */
export function countWithin<T>(items: readonly T[], sizeOf: (item: T) => number, bytes = READ_BYTES): number {
  let [count, sum] = [0, 0];
  while (count < items.length && sum < bytes) sum += sizeOf(items[count++] as T);
  return count;
}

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

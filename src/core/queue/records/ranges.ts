import type { IndexName, KeyRange } from '../../contracts/queue-store.ts';

/** Every key that starts with `prefix`. */
export function within(index: IndexName, prefix: string): KeyRange {
  return { index, from: prefix, to: `${prefix}~` };
}

/** Every key of one lane. */
export function inLane(index: IndexName, lane: string): KeyRange {
  return within(index, `${lane}|`);
}

import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import { sortableTime } from './keys.ts';
import { inLane } from './ranges.ts';
import type { Subplan, Transaction } from './transaction.ts';

const BATCH = 500;

/** A note that workers delete once its time is up, if it is filed in the lane `lapses`. */
export interface Expiring {
  readonly until: number;
  /** The id of a record that goes with it. */
  readonly with?: string;
}

export function expiringRecordsRead(tx: Transaction): RangeRead {
  return { kind: 'range', ...inLane('work', tx.keys.of('lapses')), limit: 1 };
}

export function removeRecords(tx: Transaction, records: readonly RecordContent[]): number {
  for (const { id, head } of records) {
    tx.removeRecord(id);
    const note: Expiring = JSON.parse(head);
    if (note.with) tx.removeRecord(note.with);
  }
  return records.length;
}

/** Gives true if there may be more. The ledger must know the time. */
export function* removeExpiredRecords(tx: Transaction): Subplan<boolean> {
  const range = expiringRecordsRead(tx);
  const [records] = yield* tx.read([{ ...range, to: range.from + sortableTime(tx.now + 1), limit: BATCH }]);
  return removeRecords(tx, records) === BATCH;
}

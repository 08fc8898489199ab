import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import { sortableTime } from './keys.ts';
import { firstOf, inLane } from './ranges.ts';
import type { Subplan, Transaction } from './transaction.ts';

const BATCH = 500;

/** A record that the cleaner deletes at `until`, if its work key is in the lane `lapses`. */
export interface Expiring {
  readonly until: number;
  /** The id of another record to delete with it. */
  readonly with?: string;
}

export function expiringRecordsRead(tx: Transaction): RangeRead {
  return firstOf(inLane('work', tx.keys.of('lapses')), 1);
}

export function removeRecords(tx: Transaction, records: readonly RecordContent[]): number {
  for (const { id, head } of records) {
    tx.removeRecord(id);
    const record: Expiring = JSON.parse(head);
    if (record.with) tx.removeRecord(record.with);
  }
  return records.length;
}

/** Gives true if there may be more. The transaction must have made a read, so that it knows the time. */
export function* removeExpiredRecords(tx: Transaction): Subplan<boolean> {
  const range = expiringRecordsRead(tx);
  const [records] = yield* tx.read([{ ...range, to: range.from + sortableTime(tx.now + 1), limit: BATCH }]);
  return removeRecords(tx, records) === BATCH;
}

import type { RangeRead } from '../contracts/queue-store.ts';
import { expiresAt } from '../model/job-rules.ts';
import type { WorkerRecord } from './lease.ts';
import { workersRead } from './lease.ts';
import type { Expiring } from './records/expiry.ts';
import { expiringRecordsRead } from './records/expiry.ts';
import { firstOf, inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export interface Survey {
  readonly now: number;
  readonly workers: readonly WorkerRecord[];
  readonly anyExpired: boolean;
  /** Some job may be past its `expires`. */
  readonly anyLate: boolean;
}

export function expiringJobsRead(tx: Transaction): RangeRead {
  return firstOf(inLane('work', tx.keys.of('expires')), 1);
}

/** Reads, without locks, what the rescuer and the cleaner need in order to tell whether there is work for them. */
export function* survey(tx: Transaction): Subplan<Survey> {
  const [workers, jobs, records, [deadline]] = yield* tx.read([
    workersRead(tx.keys),
    expiringJobsRead(tx),
    expiringRecordsRead(tx),
    firstOf(inLane('id', tx.keys.of('deadline')), 1),
  ]);
  const ends = [...tx.jobs(jobs).map(expiresAt), ...tx.parse<Expiring>(records).map(({ until }) => until)];
  const anyExpired = ends.some((end) => end <= tx.now);
  const anyLate = !!deadline && deadline.id < tx.keys.timed('deadline', tx.now + 1, '');
  return { now: tx.now, workers: tx.parse(workers), anyExpired, anyLate };
}

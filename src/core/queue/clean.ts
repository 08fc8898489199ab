import type { RangeRead } from '../contracts/queue-store.ts';
import { expiresAt } from '../model/job-rules.ts';
import type { FeaturePoints } from './feature-points.ts';
import type { WorkerRecord } from './lease.ts';
import { workersRead } from './lease.ts';
import type { Expiring } from './records/expiry.ts';
import { expiringRecordsRead, removeExpiredRecords } from './records/expiry.ts';
import { sortableTime } from './records/keys.ts';
import { firstOf, inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { discardResults } from './results/discards.ts';
import { hasResultInBackend } from './results/result-keys.ts';

const EXPIRY_BATCH = 500;

export interface Survey {
  readonly now: number;
  readonly workers: readonly WorkerRecord[];
  readonly anyExpired: boolean;
}

function expiring(tx: Transaction): RangeRead {
  return firstOf(inLane('work', tx.keys.of('expires')), 1);
}

/** Reads, without locks, what the rescuer and the cleaner need in order to tell whether there is work for them. */
export function* survey(tx: Transaction): Subplan<Survey> {
  const [workers, jobs, records] = yield* tx.read([workersRead(tx.keys), expiring(tx), expiringRecordsRead(tx)]);
  const ends = [...tx.jobs(jobs).map(expiresAt), ...tx.parse<Expiring>(records).map(({ until }) => until)];
  const anyExpired = ends.some((end) => end <= tx.now);
  return { now: tx.now, workers: tx.parse(workers), anyExpired };
}

/** Deletes finished jobs that are past their `keep`, and records that have expired. Gives true if there may be more. */
export function* clean(
  tx: Transaction,
  hasResultBackend: boolean,
  features: Pick<FeaturePoints, 'beforeDelete'>,
): Subplan<boolean> {
  yield* tx.read([]);
  const range = expiring(tx);
  const [records] = yield* tx.read([{ ...range, to: range.from + sortableTime(tx.now + 1), limit: EXPIRY_BATCH }]);
  const expired = tx.jobs(records);
  const { jobs, more } = yield* features.beforeDelete(tx, expired);
  for (const job of jobs) {
    tx.remove(job);
    // Even a job that failed may have an entry, from an attempt whose worker died before it could record it.
    if (hasResultBackend || hasResultInBackend(job)) discardResults(tx, job);
  }
  const isBatchFull = expired.length === EXPIRY_BATCH && expired.some(({ id }) => tx.hasChanged(id));
  return (yield* removeExpiredRecords(tx)) || more || isBatchFull;
}

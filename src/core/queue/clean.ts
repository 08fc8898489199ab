import type { Job } from '../model/job.ts';
import type { FeaturePoints } from './feature-points.ts';
import { removeExpiredRecords } from './records/expiry.ts';
import { sortableTime } from './records/keys.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { discardResults } from './results/discards.ts';
import { hasResultInBackend } from './results/result-keys.ts';
import { expiringJobsRead } from './survey.ts';

const EXPIRY_BATCH = 500;

/** Deletes finished jobs that are past their `keep`, and records that have expired. Gives true if there may be more. */
export function* clean(tx: Transaction, hasResultBackend: boolean, features: FeaturePoints): Subplan<boolean> {
  yield* tx.read([]);
  const range = expiringJobsRead(tx);
  const [records] = yield* tx.read([{ ...range, to: range.from + sortableTime(tx.now + 1), limit: EXPIRY_BATCH }]);
  const expired = tx.jobs(records);
  const { jobs, more } = yield* features.beforeDelete(tx, expired);
  for (const job of jobs) removeJob(tx, job, hasResultBackend);
  const isBatchFull = expired.length === EXPIRY_BATCH && expired.some(({ id }) => tx.hasChanged(id));
  return (yield* removeExpiredRecords(tx)) || more || isBatchFull;
}

export function removeJob(tx: Transaction, job: Job, hasResultBackend: boolean): void {
  tx.remove(job);
  // Even a job that failed may have an entry, from an attempt whose worker died before it could record it.
  if (hasResultBackend || hasResultInBackend(job)) discardResults(tx, job);
}

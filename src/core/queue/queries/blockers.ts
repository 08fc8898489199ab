// `blockedBy` is not stored, or a job that fails would have to rewrite the rest of its group.

import { isFinal, type Job } from '../../model/job.ts';
import { versionOf } from '../../model/job-rules.ts';
import type { Semaphore } from '../limits/semaphores.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';

export interface ShownJob extends Job {
  /** The failed job that holds its group. */
  readonly blocker?: Job | undefined;
}

export function* withBlockers(tx: Transaction, jobs: readonly Job[]): Subplan<readonly ShownJob[]> {
  const groupOf = (job: Job): string | undefined => (isFinal(job.state) ? undefined : job.group);
  const ids = [...new Set(jobs.flatMap((job) => groupOf(job) ?? []))];
  if (ids.length === 0) return jobs;
  const [groups] = yield* tx.read([{ kind: 'ids', ids }]);
  const [holders] = yield* tx.read([tx.jobsRead(tx.parse<Semaphore>(groups).flatMap(({ holders }) => holders))]);
  const blockers = new Map(tx.peek(holders).flatMap((job) => (job.inGroup === 'hold' ? [[job.group, job]] : [])));
  return jobs.map((job) => ({ ...job, blocker: blockers.get(groupOf(job)) }));
}

/** Changes whenever the job's snapshot does. */
export function shownVersionOf(job: ShownJob): string {
  return versionOf(job) + (job.blocker ? `.${job.blocker.order}` : '');
}

import { JobNotFoundError } from '../base/errors.ts';
import { endAttempt, finish } from '../model/attempt-rules.ts';
import { amend, isFinal, type Job } from '../model/job.ts';
import { requeue } from '../model/job-rules.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export function* loadJob(tx: Transaction, id: string): Subplan<Job> {
  const [job] = yield* tx.load([id]);
  if (!job) throw new JobNotFoundError(id);
  return job;
}

/** With `force`, a workflow ends at once, without its clean-up. Gives false if the job had finished. */
export function cancelJob(tx: Transaction, job: Job, force = false): boolean {
  if (isFinal(job.state)) return false;
  const next = (force ? cancel : askToCancel)(job, tx.now);
  tx.save(next, isFinal(next.state) ? 'cancelled' : 'cancelling');
  return true;
}

export function* cancelById(tx: Transaction, id: string, force?: boolean): Subplan<boolean> {
  return cancelJob(tx, yield* loadJob(tx, id), force);
}

function cancel(job: Job, now: number): Job {
  const running = job.state === 'running';
  const wasInterrupted = job.wasInterrupted ?? (running ? job.lease?.atMostOnce : undefined);
  return amend(finish(running ? endAttempt(job, now) : job, 'cancelled', now), { lease: job.lease, wasInterrupted });
}

/** A workflow that has begun is only told of a cancel, so that it can clean up. */
function askToCancel(job: Job, now: number): Job {
  if (!job.run) return cancel(job, now);
  const asked = amend(job, { run: { ...job.run, cancel: job.run.cancel ?? 'asked' } });
  return job.lease || job.blockedOn ? asked : requeue(asked, now, now);
}

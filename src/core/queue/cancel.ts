import { JobNotFoundError } from '../base/errors.ts';
import { endAttempt, finish } from '../model/attempt-rules.ts';
import { amend, isFinal, type Job } from '../model/job.ts';
import { lineUp } from '../model/job-rules.ts';
import type { Ledger, Step } from './records/transaction.ts';

export function* existing(ledger: Ledger, id: string): Step<Job> {
  const [job] = yield* ledger.load([id]);
  if (!job) throw new JobNotFoundError(id);
  return job;
}

/** With `force`, a workflow ends at once, without its clean-up. Gives false if the job had finished. */
export function cancelJob(ledger: Ledger, job: Job, force = false): boolean {
  if (isFinal(job.state)) return false;
  const next = (force ? cancel : askToCancel)(job, ledger.now);
  ledger.save(next, isFinal(next.state) ? 'cancelled' : 'cancelling');
  return true;
}

export function* cancelById(ledger: Ledger, id: string, force?: boolean): Step<boolean> {
  return cancelJob(ledger, yield* existing(ledger, id), force);
}

function cancel(job: Job, now: number): Job {
  const running = job.state === 'running';
  const cutShort = job.cutShort ?? (running ? job.lease?.atMostOnce : undefined);
  return amend(finish(running ? endAttempt(job, now) : job, 'cancelled', now), { lease: job.lease, cutShort });
}

/** A workflow that has begun is only told of a cancel, so that it can clean up. */
function askToCancel(job: Job, now: number): Job {
  if (!job.run) return cancel(job, now);
  const asked = amend(job, { run: { ...job.run, cancel: job.run.cancel ?? 'asked' } });
  return job.lease || job.parked ? asked : lineUp(asked, now, now);
}

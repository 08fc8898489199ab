import { JobNotFoundError } from '../errors.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { isFinal, type Job } from './job.ts';
import { askToCancel, cancel } from './rules.ts';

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

import { askToCancel, cancel } from '../model/attempt-rules.ts';
import { isFinal, type Job } from '../model/job.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** With `force`, a workflow ends at once, without its clean-up. Gives false if the job had finished. */
export function cancelJob(tx: Transaction, job: Job, force = false): boolean {
  if (isFinal(job.state)) return false;
  const next = (force ? cancel : askToCancel)(job, tx.now);
  tx.save(next, isFinal(next.state) ? 'cancelled' : 'cancelling');
  return true;
}

export function* cancelById(tx: Transaction, id: string, force?: boolean): Subplan<boolean> {
  return cancelJob(tx, yield* tx.loadOne(id), force);
}

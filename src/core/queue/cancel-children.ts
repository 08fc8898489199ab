import { amend, isFinal, type Job } from '../model/job.ts';
import { cancelJob } from './cancel.ts';
import { inLane, peekAt } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/**
 * Cancels the unfinished calls below a run that is to start over, which could otherwise run beside their replacements.
 * Some may be left since a cancel goes down only one level each time that a run wakes. Gives true if an at-most-once
 * call below the run has been interrupted, or may be.
 */
export function* cancelDescendants(tx: Transaction, job: Job, reachedByCancel = true): Subplan<boolean> {
  let wasInterrupted = Boolean(job.wasInterrupted || (job.state === 'running' && job.lease?.atMostOnce));
  if (!job.run) return wasInterrupted;
  const owed = inLane('id', tx.keys.of('owed', job.order));
  const [pointers] = yield* tx.read([peekAt(owed)]);
  // The calls are locked, so that no worker starts one meanwhile.
  for (const call of pointers.length > 0 ? yield* tx.load(tx.parse<string>(pointers)) : []) {
    // A run that has not ended keeps the calls of its clean-up.
    const unwanted = reachedByCancel && (isFinal(job.state) || call.parentCall?.cancellable === true);
    if (yield* cancelDescendants(tx, call, unwanted)) wasInterrupted = true;
    if (unwanted) cancelCall(tx, call);
  }
  return wasInterrupted;
}

/** A call that is cleaning up after an earlier cancel is left to finish that, and no longer runs again afterwards. */
export function cancelCall(tx: Transaction, call: Job): void {
  if (call.parentCall?.again) tx.save(amend(call, { parentCall: { ...call.parentCall, again: undefined } }));
  else if (!call.run?.cancel) cancelJob(tx, call);
}

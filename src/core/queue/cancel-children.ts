import { amend, isFinal, type Job } from '../model/job.ts';
import { cancelJob } from './cancel.ts';
import { inLane } from './records/ranges.ts';
import type { Ledger, Step } from './records/transaction.ts';

/**
 * A cancel goes down one level each time that a run wakes, so a run can end while calls far below it are still
 * queued. Before it starts over, this cancels those at once, or they could run beside the calls that replace them.
 * It gives true if an at-most-once call below the run has been cut short, or may be.
 */
export function* cancelDescendants(ledger: Ledger, job: Job, reachedByCancel = true): Step<boolean> {
  let cutShort = Boolean(job.cutShort || (job.state === 'running' && job.lease?.atMostOnce));
  if (!job.run) return cutShort;
  const owed = inLane('id', ledger.keys.of('owed', job.order));
  const [pointers] = yield* ledger.read([{ kind: 'range', ...owed, limit: 1e6, peek: true }]);
  // They are locked, so that no worker starts one meanwhile.
  for (const call of pointers.length > 0 ? yield* ledger.load(ledger.notes<string>(pointers)) : []) {
    // A run that has not ended keeps the calls of its clean-up.
    const unwanted = reachedByCancel && (isFinal(job.state) || call.owner?.cancellable === true);
    if (yield* cancelDescendants(ledger, call, unwanted)) cutShort = true;
    if (unwanted) cancelCall(ledger, call);
  }
  return cutShort;
}

/** One that is cleaning up after an earlier cancel is left to finish that, and no longer runs again afterwards. */
export function cancelCall(ledger: Ledger, call: Job): void {
  if (call.owner?.again) ledger.save(amend(call, { owner: { ...call.owner, again: undefined } }));
  else if (!call.run?.cancel) cancelJob(ledger, call);
}

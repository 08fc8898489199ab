import type { Run } from '../model/fields/workflow.ts';
import { amend, isFinal, type Job } from '../model/job.ts';
import { cancelJob } from './cancel.ts';
import { inLane, peekAt } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

const CANCEL_BATCH = 500;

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
function cancelCall(tx: Transaction, call: Job): void {
  if (call.parentCall?.again) tx.save(amend(call, { parentCall: { ...call.parentCall, again: undefined } }));
  else if (!call.run?.cancel) cancelJob(tx, call);
}

/** Cancels a batch of the children of a run that has ended. */
export function* cancelCalls(tx: Transaction, { id, order, run, wasInterrupted }: Job): Subplan {
  const lane = inLane('id', tx.keys.of('owed', order));
  const from = `${lane.from}${run?.calling}!`;
  const [pointers] = yield* tx.read([{ kind: 'range', ...lane, from, limit: CANCEL_BATCH, peek: true }]);
  const cut = yield* cancelChildren(tx, tx.parse<string>(pointers));
  const calling = pointers[CANCEL_BATCH - 1]?.id.slice(lane.from.length);
  tx.save(amend(tx.job(id) as Job, { run: { ...(run as Run), calling }, wasInterrupted: cut ?? wasInterrupted }));
}

/** Gives true if an at-most-once child was interrupted. Its message would say so only after its handler has stopped. */
export function* cancelChildren(tx: Transaction, ids: readonly string[]): Subplan<true | undefined> {
  for (const child of ids.length > 0 ? yield* tx.load(ids) : []) cancelCall(tx, child);
  return ids.some((id) => tx.job(id)?.wasInterrupted) || undefined;
}

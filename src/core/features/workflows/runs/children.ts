import { encode } from '../../../base/codec/codec.ts';
import { encodeError } from '../../../base/codec/encode-error.ts';
import { UsageError } from '../../../base/errors.ts';
import { defaultLimits } from '../../../base/options/limits.ts';
import { restart } from '../../../model/attempt-rules.ts';
import type { Run } from '../../../model/fields/workflow.ts';
import { amend, isFinal, type Job } from '../../../model/job.ts';
import { requeue } from '../../../model/job-rules.ts';
import { cancelDescendants } from '../../../queue/cancel-children.ts';
import { enqueue, enqueueAll } from '../../../queue/enqueue.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import type { Entry, Launch } from '../journal/entries.ts';

/** Makes the jobs of a run's calls, and gives the entries that say so. */
export function* launch(
  tx: Transaction,
  parent: Job,
  { first, epoch }: Run,
  launches: readonly Launch[],
): Subplan<Entry[]> {
  const calls = launches.filter(({ detached }) => !detached);
  const requests = calls.flatMap((call) => call.requests);
  // Only after a retry can a child exist already.
  if (epoch > 0 && requests.length > 0) yield* tx.load(requests.map(({ id }) => id));
  const missing = requests.filter(({ id }) => !tx.job(id));
  if (missing.length > 0) yield* enqueueAll(tx, missing, parent);
  const grouped = missing.filter(({ group }) => group).map(({ id }) => tx.job(id) as Job);
  if (grouped.length > 0) yield* refuseOwnGroups(tx, parent, grouped);

  const top = parent.parentCall?.top ?? parent.id;
  const entries: Entry[] = [];
  for (const { key, items, requests, cancellable } of calls) {
    for (const [index, request] of requests.entries()) {
      const child = tx.job(request.id) as Job;
      const over = isFinal(child.state);
      const again = (!over && child.run?.cancel !== undefined) || undefined;
      const adopted = amend(child, {
        parentCall: { order: parent.order, first, epoch, key, item: items[index] as number, top, again, cancellable },
        mustNotifyParent: true,
      });
      if (over && child.state !== 'succeeded')
        yield* relaunch(tx, adopted, request.at ?? child.createdAt + (request.in ?? 0));
      else tx.save(adopted);
    }
    entries.push({ type: 'launched', key, items });
  }
  for (const { key, requests } of launches.filter(({ detached }) => detached)) {
    const [id] = yield* enqueue(tx, requests, parent);
    const outcome =
      typeof id === 'string'
        ? { value: encode({ id }, { action: '', root: '' }, defaultLimits) as Uint8Array }
        : { error: encodeError(id) };
    entries.push({ type: 'ended', key, item: 0, time: tx.now, ...outcome });
  }
  return entries;
}

/** A run keeps its place in its group while it waits, so a call in that group could never start. */
function* refuseOwnGroups(tx: Transaction, caller: Job, children: readonly Job[]): Subplan {
  const stuck = children.find(({ group }) => group === caller.group);
  if (stuck) {
    const problem = `Cannot call "${stuck.task}" in the group of "${caller.task}", which waits for it.`;
    throw new UsageError(`${problem} Give the call another group, or none.`);
  }
  if (!caller.parentCall) return;
  const [records] = yield* tx.read([{ ...tx.jobsRead([caller.parent as string]), peek: true }]);
  for (const outer of tx.peek(records)) yield* refuseOwnGroups(tx, outer, children);
}

/**
 * Runs a failed or cancelled child again, no earlier than it was first meant to run. If that would repeat an
 * at-most-once call, the child is left for a retry by hand. A child that can resume does not repeat such a call.
 */
export function* relaunch(tx: Transaction, child: Job, notBefore = 0): Subplan {
  const afresh = child.run?.verdict === 'acted';
  if ((afresh || !child.run) && (yield* cancelDescendants(tx, child))) {
    tx.save(amend(child, { wasInterrupted: true }));
    return;
  }
  const restarted = restart(child, tx.now, afresh);
  tx.save(notBefore > tx.now ? requeue(restarted, notBefore, tx.now) : restarted, 'retrying');
}

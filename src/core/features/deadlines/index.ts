// `expires`. A claim never starts a late job. This fails those that no claim comes to, as in a paused queue.

import { expire } from '../../model/attempt-rules.ts';
import { deadlineOf } from '../../model/job-rules.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { FeaturePoints } from '../../queue/feature-points.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { isAmong, reservedSpans } from '../../queue/reservations.ts';

const BATCH = 500;
/** A worker that has the task knows its `onFailure` and its `keep`, so others leave it this long to come first. */
const LEFT_TO_OWN_WORKERS = 3000;

/** Gives true if there may be more. */
export function* expireLate(
  tx: Transaction,
  tasks: ReadonlyMap<string, TaskSpec>,
  features: FeaturePoints,
): Subplan<boolean> {
  yield* tx.read([]);
  const lane = inLane('id', tx.keys.of('deadline'));
  const [pointers] = yield* tx.read([peekAt({ ...lane, to: tx.keys.timed('deadline', tx.now + 1, '') }, BATCH)]);
  const ids = tx.parse<string>(pointers);
  yield* tx.load(ids);
  const reserved = yield* reservedSpans(tx);
  let changed = 0;
  for (const [at, pointer] of pointers.entries()) {
    const job = tx.job(ids[at] as string);
    const deadline = job ? deadlineOf(job) : Infinity;
    const task = job && tasks.get(job.task);
    if (!job || pointer.id !== tx.keys.timed('deadline', deadline, job.order)) {
      // A worker of the first release has changed the job, and left its pointer.
      tx.removeRecord(pointer.id);
    } else if (deadline + (task ? 0 : LEFT_TO_OWN_WORKERS) <= tx.now && !isAmong(reserved, job, tx.keys)) {
      tx.save(expire(job, task, tx.now), 'failed');
    } else {
      continue;
    }
    changed++;
  }
  yield* features.afterEnd(tx, []);
  return pointers.length === BATCH && changed > 0;
}

// `fallback`. A job leaves its outbox only while no server can have it, and its sender marks it before any server can.
// Both happen under the job's lock, so it never runs in both places.

import { CLOCK_SLACK } from '../../base/time/clock.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import { describeWorkers } from '../../queue/describe-workers.ts';
import { membersRead } from '../../queue/limits/semaphores.ts';
import { readyKey } from '../../queue/records/job-record.ts';
import { segment } from '../../queue/records/keys.ts';
import { firstOf, within } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const BATCH = 500;

export interface FallbackRule {
  readonly via: string;
  readonly tasks: readonly string[];
  readonly after: number;
  /** The fields that take the job out of its outbox. */
  forDevice(job: Job): Partial<Job>;
}

/** Gives a batch of jobs to the device's workers. Gives the milliseconds until there may be more: zero if it moved any. */
export function* fallBack(tx: Transaction, rule: FallbackRule): Subplan<number> {
  // A job that no worker here takes is better off waiting for the server. An outbox's own worker has a `via`.
  const workers = (yield* describeWorkers(tx)).filter(({ via }) => !via);
  const isTaken = ({ task, queue }: Job): boolean =>
    workers.some(({ tasks, queues }) => tasks?.includes(task) && (queues?.includes(queue) ?? true));
  let [moved, soonest] = [0, Infinity];

  function tryToMove(job: Job): boolean {
    const { state, lease, via, task, sending, queuedAt = job.createdAt } = job;
    // After a retry, the server may have run an earlier round.
    const wasNeverSent = via === rule.via && sending?.round === 0 && !sending.sentAt;
    if (!(state === 'queued' && !lease && wasNeverSent && rule.tasks.includes(task) && isTaken(job))) return false;
    // A job from the future was made before the clock was put back, and has waited for who knows how long.
    const left = queuedAt > tx.now + CLOCK_SLACK ? 0 : queuedAt + rule.after - tx.now;
    soonest = Math.min(soonest, left);
    if (left > 0) return false;
    tx.save(amend(job, rule.forDevice(job)), 'queued');
    moved++;
    return true;
  }

  const seenGroups = new Set<string>();
  for (const task of rule.tasks) {
    const lanes = within('work', tx.keys.ready(rule.via, `${segment(task)}/`));
    for (let from: string | undefined = lanes.from; from; ) {
      const jobs: Job[] = tx.jobs((yield* tx.read([firstOf({ ...lanes, from }, BATCH)]))[0]);
      // The last job may have moved already, along with its group.
      const last = jobs[BATCH - 1];
      from = last && `${readyKey(amend(last, { via: rule.via }), tx.keys)}!`;
      for (const job of jobs) {
        if (!job.group) tryToMove(job);
        else if (!seenGroups.has(job.group)) {
          seenGroups.add(job.group);
          yield* moveFirsts(tx, job.group, tryToMove);
        }
        if (moved >= BATCH) return 0;
      }
    }
  }
  return moved > 0 ? 0 : soonest;
}

/** A job behind one that waits for the server stays too, since it can start only once the server is back. */
function* moveFirsts(tx: Transaction, group: string, tryToMove: (job: Job) => boolean): Subplan {
  const [pointers] = yield* tx.read([membersRead(group, BATCH)]);
  for (const job of yield* tx.load(tx.parse<string>(pointers))) {
    const isOutOfTheWay = isFinal(job.state) ? job.inGroup === true : !job.sending;
    if (!(isOutOfTheWay || tryToMove(job))) return;
  }
}

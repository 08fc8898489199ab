// A group lets one job run at a time. A server can keep that order as well as the device can, so an outbox takes the
// next jobs of a group along with its first, and saves a round trip for each.

import { start } from '../../model/attempt-rules.ts';
import { amend, type Job } from '../../model/job.ts';
import { deadlineOf } from '../../model/job-rules.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import { toAssignments } from '../../queue/assignment.ts';
import { type Claimer, claim, isFor, type Selector } from '../../queue/claim.ts';
import { membersRead } from '../../queue/limits/semaphores.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

export interface SendingRoom {
  readonly select: Selector;
  /** Whether the job is sent in requests of its own, so that no other can be sure to arrive behind it. */
  goesAlone(job: Job): boolean;
}

export function claimToSend(room: SendingRoom): Claimer {
  return function* (tx, worker, request, state) {
    const claimed = yield* claim(tx, worker, request, { ...state, select: room.select });
    const taken = claimed.assignments.map(({ forwarded }) => forwarded as Job);
    const firsts = taken.filter((job) => job.inGroup && job.sending?.group && !room.goesAlone(job));
    const free = request.freeSlots - taken.length;
    if (firsts.length === 0 || free <= 0) return claimed;

    const mayFollow = (job: Job, first: Job): boolean =>
      isFor(job, request, state) &&
      job.sending?.group === first.sending?.group &&
      deadlineOf(job) > tx.now &&
      taken.length < request.freeSlots &&
      !room.goesAlone(job) &&
      room.select(job, taken) === 'take';
    const groups = yield* membersBehind(tx, firsts, Math.ceil(free / firsts.length));
    for (const [at, members] of groups.entries()) {
      for (const job of members) {
        if (!(job && mayFollow(job, firsts[at] as Job))) break;
        const task = request.tasks.get(job.task) as TaskSpec;
        taken.push(tx.save(start(amend(job, { blockedOn: undefined }), worker, task, tx.now), 'started'));
      }
    }
    const followers = yield* toAssignments(tx, taken.slice(claimed.assignments.length));
    return { ...claimed, assignments: [...claimed.assignments, ...followers] };
  };
}

function* membersBehind(tx: Transaction, firsts: readonly Job[], limit: number): Subplan<(Job | undefined)[][]> {
  const answers = yield* tx.read(firsts.map(({ group = '', order }) => membersRead(group, limit, order)));
  const groups = answers.map((pointers) => tx.parse<string>(pointers));
  const unread = groups.flat().filter((id) => !tx.hasChanged(id));
  if (unread.length > 0) yield* tx.load(unread);
  return groups.map((ids) => ids.map((id) => tx.job(id)));
}

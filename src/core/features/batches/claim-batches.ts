// The jobs of a batch task stay queued until a batch is due, and are then claimed together, for one slot.

import { addToList } from '../../base/maps.ts';
import { CLOCK_SLACK } from '../../base/time/clock.ts';
import type { Job } from '../../model/job.ts';
import { isQuarantined } from '../../model/job-rules.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { Assignment } from '../../queue/assignment.ts';
import { isAhead } from '../../queue/candidates.ts';
import {
  type Claim,
  type Claimer,
  type ClaimRequest,
  freshJobs,
  type QueueState,
  servedLanes,
} from '../../queue/claim.ts';
import { Prefetch } from '../../queue/prefetch.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

type Tasks = ClaimRequest['tasks'];

const plainTasks = new WeakMap<Tasks, Tasks>();

export function aroundClaim(next: Claimer): Claimer {
  return function* (tx, worker, request, state) {
    const { tasks } = request;
    const plain = plainTasks.get(tasks) ?? new Map([...tasks].filter(([, { batch }]) => !batch));
    plainTasks.set(tasks, plain);
    if (plain.size === tasks.size) return yield* next(tx, worker, request, state);

    const waiting = yield* firstJobs(tx, request, state, (task) => task.batch?.size);
    const times = [...waiting].map(([task, jobs]) => [task, dueAt(task, jobs, tx.now)] as const);
    const due = times.flatMap(([task, time]) => (time <= tx.now ? task : []));
    // Batches and other jobs go in one order, by the first job of each.
    const firsts = due.length > 0 ? yield* firstJobs(tx, request, state, (task) => (task.batch ? undefined : 1)) : [];
    const firstPlain = [...firsts].flatMap(([, jobs]) => jobs).sort(inOrder)[0];
    const parts = due.map((task): [Job, TaskSpec?] => [waiting.get(task)?.[0] as Job, task]);
    const steps = [...parts, ...(firstPlain ? [[firstPlain] as [Job]] : [])]
      .sort(([a], [b]) => inOrder(a, b))
      .map(([, task]) => task);

    const claimAgainAt = Math.min(...times.map(([, time]) => (time > tx.now ? time : Infinity)));
    let all: Claim = { assignments: [], more: false, claimAgainAt, seen: new Map() };
    for (const task of firstPlain ? steps : [...steps, undefined]) {
      const freeSlots = request.freeSlots - all.assignments.length;
      // Nothing is prefetched past a batch that waits for a slot, or it might never get one.
      if (all.quarantined || (task && freeSlots <= 0)) return { ...all, more: true };
      const isAlone = all.assignments.length === 0 || request.quarantinePolicy !== 'take';
      const rest: ClaimRequest = {
        ...request,
        freeSlots,
        quarantinePolicy: isAlone ? request.quarantinePolicy : 'wait',
      };
      all = merged(
        all,
        yield* task
          ? claimBatch(next, tx, worker, rest, state, task)
          : next(tx, worker, { ...rest, tasks: plain }, state),
      );
    }
    return all;
  };
}

const inOrder = (one: Job, other: Job): number => (isAhead(one, other) ? -1 : 1);

/** By task, its first ready jobs, for the tasks that `countOf` gives a number for. It takes no locks. */
function* firstJobs(
  tx: Transaction,
  request: ClaimRequest,
  state: QueueState,
  countOf: (task: TaskSpec) => number | undefined,
): Subplan<Map<TaskSpec, Job[]>> {
  const served = servedLanes(tx.keys, request, state.prefetch.request, state.lanes, state.paused);
  const reads = served.flatMap(({ lane, task }) => {
    const count = countOf(task);
    // A read still finds the jobs that this transaction has taken out of the lane.
    return count
      ? peekAt(inLane('work', lane), count + tx.changedJobs().filter((job) => job.task === task.name).length)
      : [];
  });
  const stored = reads.length > 0 ? tx.peek((yield* tx.read(reads)).flat()) : [];
  const byTask = new Map<TaskSpec, Job[]>();
  for (const job of [...stored.filter(({ id }) => !tx.hasChanged(id)), ...freshJobs(tx, request, state)].sort(
    inOrder,
  )) {
    const task = request.tasks.get(job.task) as TaskSpec;
    if (countOf(task)) addToList(byTask, task, job);
  }
  return byTask;
}

function dueAt({ batch }: TaskSpec, jobs: readonly Job[], now: number): number {
  const { size = 1, wait = 0 } = batch ?? {};
  const since = jobs.reduce((first, { queuedAt, createdAt }) => Math.min(first, queuedAt ?? createdAt), Infinity);
  // A job that became ready in the future did so by a wrong clock.
  return jobs.length >= size || jobs.some(isQuarantined) || since > now + CLOCK_SLACK ? now : since + wait;
}

function* claimBatch(
  next: Claimer,
  tx: Transaction,
  worker: string,
  request: ClaimRequest,
  state: QueueState,
  task: TaskSpec,
): Subplan<Claim> {
  const own = { ...request, tasks: new Map([[task.name, task]]), freeSlots: task.batch?.size ?? 1 };
  const prefetch = new Prefetch(tx, worker, { ...state.prefetch.request, count: 0, slotsSoon: 0 }, []);
  const claimed = yield* next(tx, worker, own, { ...state, prefetch, horizon: undefined });
  return { ...claimed, assignments: asOne(claimed.assignments) };
}

function asOne(assignments: Assignment[]): Assignment[] {
  const [first, second] = assignments;
  if (!first || !second) return assignments;
  const token = `${first.token}+`;
  const batch = assignments.map((one) => ({ ...one, inBatch: token }));
  return [{ ...first, token, batch, input: undefined, isolated: assignments.some(({ isolated }) => isolated) }];
}

function merged(one: Claim, other: Claim): Claim {
  return {
    assignments: [...one.assignments, ...other.assignments],
    more: one.more || other.more,
    claimAgainAt: Math.min(one.claimAgainAt, other.claimAgainAt),
    quarantined: other.quarantined,
    needsMoreLanes: Boolean(one.needsMoreLanes || other.needsMoreLanes),
    hasExpired: Boolean(one.hasExpired || other.hasExpired),
    seen: new Map([...(one.seen ?? []), ...(other.seen ?? [])]),
  };
}

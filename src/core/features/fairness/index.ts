// `fair`. A job is enqueued like any other, by a process that need not know its task. A worker then gives it a turn,
// which moves it to a lane that is sorted by turns. So a claim reads the first jobs of one lane, however many keys wait.

import { type Job, sizeOf } from '../../model/job.ts';
import { isQuarantined } from '../../model/job-rules.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import { Candidates } from '../../queue/candidates.ts';
import {
  type Claimer,
  type ClaimRequest,
  CONTENDED_PAUSE,
  freshJobs,
  type QueueState,
  servedLanes,
} from '../../queue/claim.ts';
import { inputForKeys, keyAt } from '../../queue/limits/limit-keys.ts';
import { IN_TURNS, routeOf } from '../../queue/records/job-record.ts';
import { countWithin } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { Turns } from './turns.ts';

const BATCH = 1000;

const anyFair = new WeakMap<ClaimRequest['tasks'], boolean>();

export function aroundClaim(next: Claimer): Claimer {
  return function* (tx, worker, request, state) {
    const { tasks, via } = request;
    if (!anyFair.has(tasks))
      anyFair.set(
        tasks,
        [...tasks.values()].some(({ fair }) => fair),
      );
    if (!anyFair.get(tasks)) return yield* next(tx, worker, request, state);

    const routeIn = (lane: string): string => lane.slice(tx.keys.ready(via).length);
    // The lane of quarantined jobs has a third part.
    const isOfNewJobs = (lane: string): boolean =>
      !routeIn(lane).startsWith(IN_TURNS) && routeIn(lane).split('/').length === 2;
    const served = servedLanes(tx.keys, request, state.prefetch.request, state.lanes, state.paused);
    const arrivals = served.filter(({ lane, task }) => task.fair && isOfNewJobs(lane));
    const fresh = freshJobs(tx, request, state).filter(
      (job) => tasks.get(job.task)?.fair && !job.turn && !isQuarantined(job),
    );
    const routes = [...arrivals.map(({ lane }) => routeIn(lane)), ...fresh.map(routeOf)];
    if (routes.length === 0) return yield* next(tx, worker, request, state);

    const turns = yield* Turns.lock(tx, via, routes);
    const [found, behind] = yield* readArrivals(tx, state, arrivals);
    const jobs = [...found, ...fresh];
    const [given, left] = yield* giveTurns(tx, turns, jobs, tasks);
    // Until every job of a task has its turn, the one whose turn is next may be among those that have none.
    for (const { task } of left) behind.add(task);
    const closed = new Set(
      [...arrivals, ...served.filter(({ task }) => behind.has(task.name))].map(({ lane }) => lane),
    );
    const lanes = state.lanes.filter((lane) => !closed.has(lane));
    const heldBack = new Set(jobs.flatMap(({ id, task }) => (behind.has(task) ? id : [])));
    const claimed = yield* next(tx, worker, request, { ...state, lanes, heldBack });
    if (behind.size === 0 && given > 0) return claimed;
    // With none given, the jobs in these lanes are being claimed or cancelled by others.
    const claimAgainAt = Math.min(claimed.claimAgainAt, tx.now + (given > 0 ? 0 : CONTENDED_PAUSE));
    return { ...claimed, more: claimed.more || given > 0, claimAgainAt };
  };
}

/** Gives the first jobs of these lanes, and the tasks that have more. */
function* readArrivals(
  tx: Transaction,
  { prefetch }: QueueState,
  arrivals: readonly { readonly lane: string; readonly task: TaskSpec }[],
): Subplan<[Job[], Set<string>]> {
  const candidates = new Candidates(tx, prefetch, []);
  const share = Math.ceil(BATCH / arrivals.length) + 1;
  for (const { lane, task } of arrivals) candidates.addLane(lane, task.name, share, share);
  if (arrivals.length > 0) yield* candidates.read(share);
  const full = arrivals.filter(({ lane }) => (candidates.seen.get(lane)?.length ?? 0) >= share);
  return [candidates.waiting(), new Set(full.map(({ task }) => task.name))];
}

/** Gives how many got a turn, and the jobs whose inputs were more than one read takes. */
function* giveTurns(
  tx: Transaction,
  turns: Turns,
  jobs: Job[],
  tasks: ClaimRequest['tasks'],
): Subplan<[number, Job[]]> {
  const pathOf = ({ task }: Job): string => tasks.get(task)?.fair?.by as string;
  const inputOf = (job: Job) => inputForKeys(job, [pathOf(job)]);
  const some = jobs.slice(
    0,
    countWithin(jobs, (job) => sizeOf(inputOf(job))),
  );
  const bytesOf = yield* tx.values(some.map(inputOf));
  yield* turns.give(some.map((job) => [job, keyAt(job, pathOf(job), bytesOf)]));
  return [some.length, jobs.slice(some.length)];
}

import { expire, start } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import { deadlineOf, isQuarantined } from '../model/job-rules.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { Assignment } from './assignment.ts';
import { toAssignments } from './assignment.ts';
import { Candidates } from './candidates.ts';
import { isLimited, Limiter } from './limits/limiter.ts';
import type { Semaphores } from './limits/semaphores.ts';
import { type Prefetch, type PrefetchRequest, prefetchCount } from './prefetch.ts';
import { PAUSED_TASK } from './queues.ts';
import { IN_TURNS, sortKeyOf } from './records/job-record.ts';
import { type Keys, segment } from './records/keys.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** A claim that has refused this many jobs gives up on each task that is refused again, so that others get their turn. */
const MOST_REFUSED = 100;
const FEW_LANES = 4;
export const CONTENDED_PAUSE = 100;

/** What a worker can take on. */
export interface ClaimRequest {
  readonly tasks: ReadonlyMap<string, TaskSpec>;
  readonly queues: readonly string[] | undefined;
  /** Set for a worker that takes only the jobs that are marked with this, such as an outbox. */
  readonly via: string | undefined;
  /** How many jobs could start now. */
  readonly freeSlots: number;
  /** What to do about a quarantined job: `take` it alone, `wait` until the worker is idle, or `skip` it. */
  readonly quarantinePolicy: 'take' | 'wait' | 'skip';
}

/** What the transaction has read before the claim. */
export interface QueueState {
  /** The ready lanes that hold any job. */
  readonly lanes: readonly string[];
  /** If some lanes were left out, the sort key from which their jobs could come first. */
  readonly horizon: string | undefined;
  /** The key segments of the paused queues, and after `PAUSED_TASK` those of the paused tasks. */
  readonly paused: readonly string[];
  readonly semaphores: Semaphores;
  readonly prefetch: Prefetch;
  /** The ids of jobs that this transaction has queued, and that must wait for the next. */
  readonly heldBack?: ReadonlySet<string> | undefined;
  readonly select?: Selector | undefined;
}

/** For a worker whose room depends on the job: whether to take it beside those taken so far, pass over it, or stop. */
export type Selector = (job: Job, taken: readonly Job[]) => 'take' | 'skip' | 'stop';

export interface Claim {
  readonly assignments: Assignment[];
  /** There may be more jobs that this worker could run. */
  readonly more: boolean;
  /** When to claim again, even if no notice comes. */
  readonly claimAgainAt: number;
  /** Set if the claim stopped at a quarantined job. */
  readonly quarantined?: 'taken' | 'waiting' | undefined;
  /** Set if it stopped at the horizon. */
  readonly needsMoreLanes?: boolean;
  /** Set if it has failed a job that was too late to start. */
  readonly hasExpired?: boolean;
  readonly seen?: Candidates['seen'];
}

export type Claimer = (tx: Transaction, worker: string, request: ClaimRequest, state: QueueState) => Subplan<Claim>;

/** A lane that a worker serves, and how many jobs to read from it at first and at most. */
interface ServedLane {
  readonly lane: string;
  readonly task: TaskSpec;
  readonly batch: number;
  readonly most: number;
}

/** Takes the first queued jobs that their groups and limits allow. */
export function* claim(tx: Transaction, worker: string, request: ClaimRequest, state: QueueState): Subplan<Claim> {
  const { prefetch, horizon } = state;
  const wanted = request.freeSlots + prefetchCount(prefetch.request);
  const limiter = new Limiter(state.semaphores, request.tasks);
  const candidates = yield* findCandidates(tx, request, state, limiter);
  const hasLanes = candidates.needsRead;
  const taken: Job[] = [];
  let more = true;
  let needsMoreLanes = false;
  let refused = 0;
  let hasSkipped = false;
  let hasExpired = false;
  let quarantined: Claim['quarantined'];

  while (taken.length < wanted && !quarantined && !prefetch.isFull) {
    // Reading past refused jobs keeps their semaphores locked for longer, which only a free slot is worth.
    if (candidates.needsRead && refused > 0 && taken.length >= request.freeSlots) break;
    // The more jobs have been refused, the more of the next will be, so more are read.
    const most = wanted - taken.length + refused + Number(state.lanes.length > FEW_LANES);
    while (candidates.needsRead) yield* candidates.read(most);
    const next = candidates.next();
    needsMoreLanes = horizon !== undefined && (!next || sortKeyOf(next) > horizon);
    more = next !== undefined || needsMoreLanes;
    if (!next || needsMoreLanes) break;

    const task = request.tasks.get(next.task) as TaskSpec;
    if (deadlineOf(next, next.overrides?.expires ?? task.expires) <= tx.now) {
      tx.save(expire(next, task, tx.now), 'failed');
      hasExpired = true;
      if (++refused >= MOST_REFUSED) candidates.drop(task.name);
      continue;
    }
    const choice = state.select?.(next, taken);
    if (choice === 'stop') break;
    if (choice === 'skip') {
      hasSkipped = true;
      continue;
    }
    const pastSlots = taken.length - request.freeSlots;
    const mayReserve = pastSlots >= 0 && prefetch.mayReserve(next, task);
    if (pastSlots >= 0 && !mayReserve && !prefetch.hasSlotSoon(next, task, pastSlots)) break;
    if (isQuarantined(next) && (request.quarantinePolicy !== 'take' || taken.length > 0)) {
      quarantined = 'waiting';
      break;
    }

    const limited = isLimited(next, task);
    if (limited && !limiter.knows(next)) yield* limiter.prepare([next, ...candidates.waiting()]);
    const job = limited ? limiter.admit(next) : next;
    if (typeof job === 'string') {
      if (job === 'task full' || ++refused >= MOST_REFUSED) candidates.drop(task.name);
      continue;
    }

    if (isQuarantined(job)) quarantined = 'taken';
    prefetch.add(job, task);
    // A reservation cannot hold a semaphore, a quarantine, a run or a follow-up, so such jobs are written even when prefetched.
    // So is one that this transaction has queued, whose key may lie in another worker's span.
    const mustMarkStarted =
      !mayReserve || limited || quarantined || task.workflow || task.followUps || tx.hasChanged(next.id);
    taken.push(mustMarkStarted ? tx.save(start(job, worker, task, tx.now), 'started') : prefetch.reserve(job, task));
  }

  more ||= hasSkipped;
  // Finding nothing in lanes that are not empty means that other workers have those jobs locked or reserved, for now.
  const contended = hasLanes && !more && taken.length + refused === 0;
  // The next transaction releases the places of the jobs that have expired.
  const gaveUp = refused >= MOST_REFUSED || needsMoreLanes || hasExpired;
  const assignments = yield* toAssignments(tx, taken);
  const claimAgainAt = Math.min(tx.now + (gaveUp ? 0 : contended ? CONTENDED_PAUSE : Infinity), limiter.reopensAt);
  more ||= gaveUp || tx.busy.size > 0;
  return { assignments, more, claimAgainAt, quarantined, needsMoreLanes, hasExpired, seen: candidates.seen };
}

/** Opens the lanes of the worker's tasks and queues, as far as their limits have room. */
function* findCandidates(
  tx: Transaction,
  request: ClaimRequest,
  state: QueueState,
  limiter: Limiter,
): Subplan<Candidates> {
  const served = servedLanes(tx.keys, request, state.prefetch.request, state.lanes, state.paused);
  const rooms = yield* limiter.room([...new Set(served.map(({ task }) => task))]);
  const candidates = new Candidates(tx, state.prefetch, freshJobs(tx, request, state));
  for (const { lane, task, batch, most } of served) {
    const room = rooms.get(task.name) ?? Infinity;
    if (room > 0) candidates.addLane(lane, task.name, Math.min(batch, room), most);
  }
  return candidates;
}

/** The jobs that the worker could take of those that this transaction has queued, which no read can find yet. */
export function freshJobs(tx: Transaction, request: ClaimRequest, state: QueueState): Job[] {
  return tx.changedJobs().filter((job) => !job.blockedOn && !state.heldBack?.has(job.id) && isFor(job, request, state));
}

/** Whether the job is queued, and of a task and a queue that the worker takes now. */
export function isFor(job: Job, request: ClaimRequest, { paused }: QueueState): boolean {
  const isReady = job.state === 'queued' && !job.lease && job.via === request.via && request.tasks.has(job.task);
  return isReady && isServed(request, paused, segment(job.task), segment(job.queue), isQuarantined(job));
}

/** Shares the jobs to read among those of the lanes that the worker serves. */
export function servedLanes(
  keys: Keys,
  request: ClaimRequest,
  prefetch: PrefetchRequest,
  lanes: readonly string[],
  paused: readonly string[],
): ServedLane[] {
  const { tasks, via, freeSlots } = request;
  let byKey: Map<string, TaskSpec> | undefined;
  const served = lanes.flatMap((lane) => {
    const [taskKey = '', queueKey = '', quarantine] = lane
      .slice(keys.ready(via).length)
      .replace(IN_TURNS, '')
      .split('/');
    // Most names are their own keys.
    if (segment(taskKey) !== taskKey)
      byKey ??= new Map(Array.from(tasks.values(), (task) => [segment(task.name), task]));
    const task = (byKey ?? tasks).get(taskKey);
    return task && isServed(request, paused, taskKey, queueKey, quarantine !== undefined) ? { lane, task } : [];
  });
  // Without the job behind those that it takes, a claim must read a lane again to know which lane comes next.
  const spare = Number(served.length > FEW_LANES);
  return served.map(({ lane, task }) => {
    const wanted = Math.max(1, freeSlots + prefetchCount(prefetch, task));
    return { lane, task, batch: Math.ceil(wanted / served.length) + spare, most: Math.max(wanted, MOST_REFUSED / 2) };
  });
}

function isServed(
  request: ClaimRequest,
  paused: readonly string[],
  taskKey: string,
  queueKey: string,
  inQuarantine: boolean,
): boolean {
  const isOpen = (request.queues?.some((queue) => segment(queue) === queueKey) ?? true) && !paused.includes(queueKey);
  return isOpen && !paused.includes(PAUSED_TASK + taskKey) && !(inQuarantine && request.quarantinePolicy === 'skip');
}

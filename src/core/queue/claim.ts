import { start } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import { isQuarantined } from '../model/job-rules.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { Assignment } from './assignment.ts';
import { toAssignments } from './assignment.ts';
import { Candidates } from './candidates.ts';
import { isLimited, Limiter } from './limits/limiter.ts';
import type { Semaphores } from './limits/semaphores.ts';
import type { Prefetch } from './prefetch.ts';
import { segment } from './records/keys.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** A claim that has blocked this many jobs gives up on each task that blocks again, so that others get their turn. */
const MOST_BLOCKED = 100;
const CONTENDED_PAUSE = 100;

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
interface QueueState {
  /** The ready lanes that hold any job. */
  readonly lanes: readonly string[];
  readonly paused: readonly string[];
  readonly semaphores: Semaphores;
  readonly prefetch: Prefetch;
}

export interface Claim {
  readonly assignments: Assignment[];
  /** There may be more jobs that this worker could run. */
  readonly more: boolean;
  /** When to claim again, even if no notice comes. */
  readonly claimAgainAt: number;
  /** Set if the claim stopped at a quarantined job. */
  readonly quarantined?: 'taken' | 'waiting' | undefined;
}

/** Takes the first queued jobs that their groups and limits allow. */
export function* claim(tx: Transaction, worker: string, request: ClaimRequest, state: QueueState): Subplan<Claim> {
  const { prefetch } = state;
  const wanted = request.freeSlots + prefetch.count;
  const limiter = new Limiter(state.semaphores, request.tasks);
  const candidates = yield* findCandidates(tx, request, state, limiter);
  const hasLanes = candidates.needsRead;
  const taken: Job[] = [];
  let more = true;
  let blocked = 0;
  let quarantined: Claim['quarantined'];

  while (taken.length < wanted && !quarantined) {
    // The more jobs have been blocked, the more of the next will be, so more are read.
    while (candidates.needsRead) yield* candidates.read(wanted - taken.length + blocked);
    const next = candidates.next();
    more = next !== undefined;
    if (!next) break;

    const task = request.tasks.get(next.task) as TaskSpec;
    const hasSlot = taken.length < request.freeSlots;
    if (!hasSlot && !prefetch.allows(next, task)) break;
    if (isQuarantined(next) && (request.quarantinePolicy !== 'take' || taken.length > 0)) {
      quarantined = 'waiting';
      break;
    }

    const limited = isLimited(next, task);
    if (limited && !limiter.knows(next)) yield* limiter.prepare([next, ...candidates.waiting()]);
    const job = limited ? limiter.admit(next) : next;
    if (job === 'task full' || (job === 'blocked' && ++blocked >= MOST_BLOCKED)) candidates.drop(task.name);
    if (typeof job === 'string') continue;

    if (isQuarantined(job)) quarantined = 'taken';
    prefetch.add(job, task);
    // A reservation cannot hold a semaphore, a quarantine or a run, so such jobs are written even when prefetched.
    const mustMarkStarted = hasSlot || limited || quarantined || task.workflow;
    taken.push(mustMarkStarted ? tx.save(start(job, worker, task, tx.now), 'started') : prefetch.reserve(job, task));
  }

  // Finding nothing in lanes that are not empty means that other workers have those jobs locked or reserved, for now.
  const contended = hasLanes && !more && taken.length + blocked === 0;
  const gaveUp = blocked >= MOST_BLOCKED;
  const assignments = yield* toAssignments(tx, taken);
  const claimAgainAt = Math.min(tx.now + (gaveUp ? 0 : contended ? CONTENDED_PAUSE : Infinity), limiter.reopensAt);
  return { assignments, more: more || gaveUp, claimAgainAt, quarantined };
}

/** Opens the lanes of the worker's tasks and queues, and shares the jobs to read among them. */
function* findCandidates(
  tx: Transaction,
  { tasks, queues, via, freeSlots, quarantinePolicy }: ClaimRequest,
  { lanes, paused, prefetch }: QueueState,
  limiter: Limiter,
): Subplan<Candidates> {
  const tasksByKey = new Map(Array.from(tasks.values(), (task) => [segment(task.name), task]));
  const [queueKeys, pausedKeys] = [queues?.map(segment), paused.map(segment)];
  const taskIfServed = (taskKey: string, queueKey: string, inQuarantine: boolean): TaskSpec | undefined => {
    const isOpen = (queueKeys?.includes(queueKey) ?? true) && !pausedKeys.includes(queueKey);
    return isOpen && !(inQuarantine && quarantinePolicy === 'skip') ? tasksByKey.get(taskKey) : undefined;
  };

  const served = lanes.flatMap((lane) => {
    const [taskKey, queueKey, quarantine] = lane.slice(tx.keys.ready(via).length).split('/');
    const task = taskIfServed(taskKey as string, queueKey as string, quarantine !== undefined);
    return task ? { lane, task } : [];
  });
  const rooms = yield* limiter.room([...new Set(served.map(({ task }) => task))]);
  const isReady = (job: Job): boolean => job.state === 'queued' && !job.lease && !job.blockedOn && job.via === via;
  const fresh = tx
    .changedJobs()
    .filter((job) => isReady(job) && taskIfServed(segment(job.task), segment(job.queue), isQuarantined(job)));

  const candidates = new Candidates(tx, prefetch, fresh);
  for (const { lane, task } of served) {
    const wanted = Math.max(1, freeSlots + prefetch.countFor(task));
    const batch = Math.min(Math.ceil(wanted / served.length), rooms.get(task.name) ?? Infinity);
    if (batch > 0) candidates.addLane(lane, task.name, batch, Math.max(wanted, MOST_BLOCKED / 2));
  }
  return candidates;
}

import { start } from '../model/attempt-rules.ts';
import type { Job, Value } from '../model/job.ts';
import { sizeOf } from '../model/job.ts';
import { isQuarantined, nextAttempt, versionOf } from '../model/job-rules.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { Assignment } from './assignment.ts';
import { Candidates } from './candidates.ts';
import { isLimited, Limiter } from './limits/limiter.ts';
import type { Semaphores } from './limits/semaphores.ts';
import { readyKey } from './records/job-record.ts';
import { type Keys, segment } from './records/keys.ts';
import { inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { gapsIn, type Reserved, type Span } from './reservations.ts';

const MOST_BYTES_AHEAD = 8 * 2 ** 20;
/** Past this many, the rest of a task waits for the next claim, so that a blocked backlog holds up no other. */
const MOST_PARKED = 100;
const CONTENDED_PAUSE = 100;

/** What a worker can take on. */
export interface Appetite {
  readonly tasks: ReadonlyMap<string, TaskSpec>;
  readonly queues: readonly string[] | undefined;
  readonly via: string | undefined;
  /** How many jobs could start now. */
  readonly slots: number;
  /** How many more it may take, as long as all that it takes are of `quick` tasks. */
  readonly ahead: number;
  readonly quick: ReadonlySet<string>;
  /** What to do on meeting a suspect: `take` it alone, `wait` for the worker to fall quiet, or `pass` it by. */
  readonly suspects: 'take' | 'wait' | 'pass';
}

/** What the store holds that bears on a claim. */
interface Market {
  /** The ready lanes that hold any job. */
  readonly lanes: readonly string[];
  readonly paused: readonly string[];
  readonly reserved: readonly Span[];
}

export interface Claim {
  readonly assignments: Assignment[];
  /** Those of the assignments that are not yet marked as started. */
  readonly reserved: readonly Reserved[];
  /** There may be more jobs that this worker could run. */
  readonly more: boolean;
  /** When a job may be runnable without any notice of it. */
  readonly lookAt: number;
  readonly suspect?: 'taken' | 'waiting' | undefined;
}

/** Starts the first jobs in line that their gates let through, and reserves those that are claimed ahead. */
export function* claim(semaphores: Semaphores, worker: string, appetite: Appetite, market: Market): Subplan<Claim> {
  const { tx } = semaphores;
  const { tasks, slots, ahead, quick, suspects } = appetite;
  const wanted = slots + ahead;
  const admission = new Limiter(semaphores, tasks);
  const line = yield* lineFor(tx, worker, appetite, market, admission);
  const anyLane = line.hungry;
  const taken: Job[] = [];
  let more = true;
  let suspect: Claim['suspect'];
  let allQuick = true;
  let bytes = 0;
  let parked = 0;
  while (taken.length < wanted && !suspect) {
    while (line.hungry) yield* line.fill(wanted - taken.length + parked);
    const next = line.next();
    more = next !== undefined;
    if (!next) break;
    const task = tasks.get(next.task) as TaskSpec;
    const early = taken.length >= slots;
    // A rate limit, a debounce and an outbox count a claim as a start, so theirs must be one.
    const isQuick = quick.has(task.name) && task.interruptible && !task.rateLimit && !next.debounce && !next.sending;
    if (early && !(allQuick && isQuick && bytes + sizeOf(next.values.input) <= MOST_BYTES_AHEAD)) break;
    if (isQuarantined(next) && (suspects !== 'take' || taken.length > 0)) {
      suspect = 'waiting';
      break;
    }

    const controlled = isLimited(next, task);
    if (controlled && !admission.knows(next)) yield* admission.prepare([next, ...line.waiting()]);
    const job = controlled ? admission.admit(next) : next;
    if (job === 'shut' || (job === 'parked' && ++parked >= MOST_PARKED)) line.drop(task.name);
    if (typeof job === 'string') continue;
    allQuick &&= isQuick;
    bytes += sizeOf(job.values.input);
    if (isQuarantined(job)) suspect = 'taken';
    const reservable = early && !(controlled || suspect || task.workflow);
    taken.push(reservable ? job : tx.save(start(job, worker, task, tx.now), 'started'));
  }

  const assignments = yield* toAssignments(tx, taken);
  const reservation = {
    at: tx.now,
    spans: spansOf(
      taken.filter(({ lease }) => !lease),
      tx.keys,
    ),
  };
  const reserved = assignments
    .filter((_, index) => !taken[index]?.lease)
    .map(({ id, token, task }) => ({ id, token, keep: tasks.get(task)?.keep, reservation }));
  // Finding nothing in lanes that are not empty means that others have those jobs locked or reserved, for now.
  const contended = anyLane && !more && taken.length + parked === 0;
  const lookIn = parked >= MOST_PARKED ? 0 : contended ? CONTENDED_PAUSE : Infinity;
  const lookAt = Math.min(tx.now + lookIn, admission.reopensAt);
  return { assignments, reserved, more: more || parked >= MOST_PARKED, suspect, lookAt };
}

function* lineFor(
  tx: Transaction,
  worker: string,
  appetite: Appetite,
  market: Market,
  admission: Limiter,
): Subplan<Candidates> {
  const { tasks, queues, via, slots, ahead, quick, suspects } = appetite;
  const tasksByKey = new Map(Array.from(tasks.values(), (task) => [segment(task.name), task]));
  const [queueKeys, pausedKeys] = [queues?.map(segment), market.paused.map(segment)];
  const taskOf = (task: string, queue: string, suspect: boolean): TaskSpec | undefined =>
    (queueKeys?.includes(queue) ?? true) && !pausedKeys.includes(queue) && !(suspect && suspects === 'pass')
      ? tasksByKey.get(task)
      : undefined;

  const open = market.lanes.flatMap((lane) => {
    const [taskKey, queue, suspect] = lane.slice(tx.keys.ready(via).length).split('/');
    const task = taskOf(taskKey as string, queue as string, suspect !== undefined);
    return task ? { lane, task } : [];
  });
  const rooms = yield* admission.room([...new Set(open.map(({ task }) => task))]);
  const stretches = open.flatMap(({ lane, task: { name, rateLimit } }) => {
    const wanted = Math.max(1, slots + (quick.has(name) && !rateLimit ? ahead : 0));
    const batch = Math.min(Math.ceil(wanted / open.length), rooms.get(name) ?? Infinity);
    const most = Math.max(wanted, MOST_PARKED / 2);
    return batch > 0
      ? gapsIn(inLane('work', lane), market.reserved).map((range) => ({ task: name, range, batch, most }))
      : [];
  });
  const isReady = (job: Job): boolean => job.state === 'queued' && !job.lease && !job.blockedOn && job.via === via;
  const fresh = tx
    .changedJobs()
    .filter((job) => isReady(job) && taskOf(segment(job.task), segment(job.queue), isQuarantined(job)));
  return new Candidates(tx, worker, stretches, fresh);
}

/** The jobs are in line order, so each lane's span runs from its first to its last. */
function spansOf(jobs: readonly Job[], keys: Keys): Span[] {
  const lanes: [first: Job, last: Job][] = [];
  for (const job of jobs) {
    const lane = lanes.find(([first]) => first.task === job.task && first.queue === job.queue);
    if (lane) lane[1] = job;
    else lanes.push([job, job]);
  }
  return lanes.map(([first, last]) => [readyKey(first, keys), `${readyKey(last, keys)}!`]);
}

function* toAssignments(tx: Transaction, jobs: readonly Job[]): Subplan<Assignment[]> {
  // A workflow that is resumed is most often in memory. If not, it reads its input with its journal.
  const inputOf = ({ run, values }: Job): Value | undefined => (run && run.next > run.first ? undefined : values.input);
  const values: (Value | undefined)[] = [];
  for (const job of jobs) values.push(inputOf(job), job.values.meta, job.values.checkpoint);
  const bytesOf = yield* tx.values(values);
  return jobs.map((job) => ({
    token: job.lease?.token ?? versionOf(job),
    id: job.id,
    task: job.task,
    attempt: nextAttempt(job),
    failures: job.failures ?? 0,
    input: bytesOf(inputOf(job)),
    meta: bytesOf(job.values.meta),
    checkpoint: bytesOf(job.values.checkpoint),
    baggage: job.baggage,
    subject: job.subject,
    run: job.run,
    forwarded: job.sending && job,
    isAwaited: job.parentCall !== undefined,
    parallelism: job.overrides?.parallelism,
    retries: job.overrides?.retries,
    timeout: job.overrides?.timeout,
    isolated: job.lease?.atMostOnce === true || isQuarantined(job),
  }));
}

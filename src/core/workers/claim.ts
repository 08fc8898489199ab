import type { Assignment, TaskSpec } from '../contracts/executor.ts';
import { start } from '../jobs/attempt-rules.ts';
import { type Job, sizeOf } from '../jobs/job.ts';
import { isSuspect, nextAttempt, versionOf } from '../jobs/rules.ts';
import { readyKey } from '../storage/job-record.ts';
import { inLane, type Keys, segment } from '../storage/keys.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { Line } from './line.ts';
import { gapsIn, type Reserved, type Span } from './reservations.ts';

const MOST_BYTES_AHEAD = 8 * 2 ** 20;

/** What a worker can take on. */
export interface Appetite {
  readonly tasks: ReadonlyMap<string, TaskSpec>;
  readonly queues: readonly string[] | undefined;
  /** How many jobs could start now. */
  readonly slots: number;
  /** How many more it may take, as long as all that it takes are of `quick` tasks. */
  readonly ahead: number;
  readonly quick: ReadonlySet<string>;
  /** What to do on meeting a suspect: `take` it alone, `wait` for the worker to fall quiet, or `pass` it by. */
  readonly suspects: 'take' | 'wait' | 'pass';
}

/** What the store holds that bears on a claim. */
export interface Market {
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
  /** It found nothing in lanes that are not empty, so others have those jobs locked or reserved, for now. */
  readonly contended?: boolean;
  readonly suspect?: 'taken' | 'waiting' | undefined;
}

/** Starts the first jobs in line, and reserves those that are claimed ahead. */
export function* claim(ledger: Ledger, worker: string, appetite: Appetite, market: Market): Step<Claim> {
  const { tasks, slots, ahead, quick, suspects } = appetite;
  const wanted = slots + ahead;
  const line = lineFor(ledger, worker, appetite, market);
  const anyLane = line.hungry;
  const taken: Job[] = [];
  let more = true;
  let suspect: Claim['suspect'];
  let allQuick = true;
  let bytes = 0;
  while (taken.length < wanted && !suspect) {
    while (line.hungry) yield* line.fill(wanted - taken.length);
    const job = line.next();
    more = job !== undefined;
    if (!job) break;
    const task = tasks.get(job.task) as TaskSpec;
    const early = taken.length >= slots;
    allQuick &&= quick.has(job.task) && task.interruptible;
    bytes += sizeOf(job.values.input);
    if (early && (!allQuick || bytes > MOST_BYTES_AHEAD)) break;
    if (isSuspect(job)) suspect = suspects === 'take' && taken.length === 0 ? 'taken' : 'waiting';
    if (suspect === 'waiting') break;
    taken.push(early && !suspect ? job : ledger.save(start(job, worker, task, ledger.now), 'started'));
  }
  const assignments = yield* toAssignments(ledger, taken);
  const reservation = {
    at: ledger.now,
    spans: spansOf(
      taken.filter(({ lease }) => !lease),
      ledger.keys,
    ),
  };
  const reserved = assignments
    .filter((_, index) => !taken[index]?.lease)
    .map(({ id, token, task }) => ({ id, token, keep: tasks.get(task)?.keep, reservation }));
  return { assignments, reserved, more, suspect, contended: anyLane && !more && taken.length === 0 };
}

function lineFor(ledger: Ledger, worker: string, appetite: Appetite, { lanes, paused, reserved }: Market): Line {
  const { tasks, queues, slots, ahead, suspects } = appetite;
  const taskKeys = new Set(Array.from(tasks.keys(), segment));
  const [queueKeys, pausedKeys] = [queues?.map(segment), paused.map(segment)];
  const takes = (task: string, queue: string, suspect: boolean): boolean =>
    taskKeys.has(task) &&
    (queueKeys?.includes(queue) ?? true) &&
    !pausedKeys.includes(queue) &&
    !(suspect && suspects === 'pass');

  const open = lanes.filter((lane) => {
    const [task, queue, suspect] = lane.slice(ledger.keys.of('ready').length).split('/');
    return takes(task as string, queue as string, suspect !== undefined);
  });
  const fresh = ledger
    .changedJobs()
    .filter((job) => job.state === 'queued' && takes(segment(job.task), segment(job.queue), isSuspect(job)));
  const ranges = open.flatMap((lane) => gapsIn(inLane('work', lane), reserved));
  return new Line(ledger, worker, ranges, fresh, Math.ceil((slots + ahead) / open.length));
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

function* toAssignments(ledger: Ledger, jobs: readonly Job[]): Step<Assignment[]> {
  const bytesOf = yield* ledger.values(jobs.flatMap(({ values }) => [values.input, values.meta]));
  return jobs.map((job) => ({
    token: job.lease?.token ?? versionOf(job),
    id: job.id,
    task: job.task,
    attempt: nextAttempt(job),
    failures: job.failures ?? 0,
    input: bytesOf(job.values.input),
    meta: bytesOf(job.values.meta),
    retries: job.overrides?.retries,
    timeout: job.overrides?.timeout,
    alone: job.lease?.atMostOnce === true || isSuspect(job),
  }));
}

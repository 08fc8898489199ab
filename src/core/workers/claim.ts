import { detach } from '../codec/message-pack.ts';
import type { Assignment, TaskSpec } from '../contracts/executor.ts';
import { start } from '../jobs/attempt-rules.ts';
import { type Job, type Lease, sizeOf, type Value } from '../jobs/job.ts';
import { isSuspect, nextAttempt } from '../jobs/rules.ts';
import { segment } from '../storage/keys.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { Line } from './line.ts';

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

export interface Claim {
  readonly assignments: Assignment[];
  /** There may be more jobs that this worker could run. */
  readonly more: boolean;
  readonly suspect?: 'taken' | 'waiting' | undefined;
}

/** Starts the first jobs in line. `lanes` are the ready lanes that hold any. */
export function* claim(
  ledger: Ledger,
  worker: string,
  appetite: Appetite,
  lanes: string[],
  paused: string[],
): Step<Claim> {
  const { tasks, queues, slots, ahead, quick, suspects } = appetite;
  const wanted = slots + ahead;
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
  const line = new Line(ledger, open, fresh, wanted);

  const started: Job[] = [];
  let more = true;
  let suspect: Claim['suspect'];
  let allQuick = true;
  let bytes = 0;
  while (started.length < wanted && !suspect) {
    if (line.hungry) yield* line.fill(wanted - started.length);
    const job = line.next();
    more = job !== undefined;
    if (!job) break;
    const task = tasks.get(job.task) as TaskSpec;
    allQuick &&= quick.has(job.task) && task.interruptible;
    bytes += sizeOf(job.values.input);
    if (started.length >= slots && (!allQuick || bytes > MOST_BYTES_AHEAD)) break;
    if (isSuspect(job)) suspect = suspects === 'take' && started.length === 0 ? 'taken' : 'waiting';
    if (suspect !== 'waiting') started.push(ledger.save(start(job, worker, task, ledger.now), 'started'));
  }
  return { assignments: yield* toAssignments(ledger, started), more, suspect };
}

function* toAssignments(ledger: Ledger, jobs: readonly Job[]): Step<Assignment[]> {
  const bytesOf = yield* ledger.values(jobs.flatMap(({ values }) => [values.input, values.meta]));
  const own = (value: Value | undefined): Uint8Array | undefined => value && detach(bytesOf(value) as Uint8Array);
  return jobs.map((job) => ({
    token: (job.lease as Lease).token,
    id: job.id,
    task: job.task,
    attempt: nextAttempt(job),
    failures: job.failures ?? 0,
    input: own(job.values.input),
    meta: own(job.values.meta),
    retries: job.overrides?.retries,
    timeout: job.overrides?.timeout,
    alone: job.lease?.atMostOnce === true || isSuspect(job),
  }));
}

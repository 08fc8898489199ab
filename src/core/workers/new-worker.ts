import type { AppState } from '../app/app-state.ts';
import type { Executor } from '../contracts/executor.ts';
import { UsageError } from '../errors.ts';
import { InlineExecutor } from '../execution/inline-executor.ts';
import {
  aBoolean,
  aName,
  anInteger,
  anything,
  type Check,
  checkOptions,
  listOf,
  refuse,
} from '../options/check-options.ts';
import { aDuration } from '../options/duration.ts';
import { Scheduler } from '../schedules/scheduler.ts';
import { Worker } from './worker.ts';

const SHORTEST_LEASE = 100;

const aLease: Check<number> = (value, label) => {
  const ms = aDuration(value, label);
  return ms >= SHORTEST_LEASE ? ms : refuse(label, `${SHORTEST_LEASE} ms or longer`, value);
};

const someQueues: Check<string[]> = (value, label) => {
  const queues = listOf(aName())(value, label);
  return queues.length > 0 ? queues : refuse(label, 'left out or name a queue', '[]');
};

export const workChecks = {
  tasks: anything,
  concurrency: anInteger(1, 100_000),
  queues: someQueues,
  lease: aLease,
  scheduler: aBoolean,
};

/** Makes the worker that the options of `work()` ask for. */
export async function newWorker(app: AppState, options: unknown): Promise<Worker> {
  const { threads } = app.runtime;
  const threadChecks = threads && { [threads.option]: threads.check, threads: anInteger(1, 1024) };
  const checked = checkOptions(options, 'work()', { ...workChecks, ...threadChecks });
  const { concurrency = 10, queues, lease = 30_000, scheduler = true } = checked;
  return new Worker(
    app,
    await executorFor(app, checked),
    { concurrency, queues, lease },
    scheduler ? new Scheduler(app) : undefined,
  );
}

function executorFor(
  { registry, runtime }: AppState,
  options: { tasks?: unknown; threads?: number; module?: unknown; spawn?: unknown },
): Executor | Promise<Executor> {
  const { threads } = runtime;
  const source = options.module ?? options.spawn;
  if (threads && source && !options.tasks) return threads.executor(source as never, options.threads);
  if (options.tasks && !source && !options.threads) {
    return new InlineExecutor(registry, options.tasks, runtime);
  }
  const other = threads ? `, or else { ${threads.option}, threads } to run them on threads` : '';
  throw new UsageError(`work() takes { tasks } to run them in this thread${other}.`);
}

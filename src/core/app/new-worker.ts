import type { CallSite } from '../base/call-sites/call-site.ts';
import { UsageError } from '../base/errors.ts';
import {
  aBoolean,
  aName,
  anInteger,
  anything,
  type Check,
  checkOptions,
  listOf,
  refuse,
} from '../base/options/check-options.ts';
import { aDuration } from '../base/options/duration.ts';
import { Scheduler } from '../features/schedules/scheduler.ts';
import type { Definition } from '../model/tasks/definition.ts';
import { definitionsIn } from '../model/tasks/registry.ts';
import { targetIn } from '../model/tasks/target.ts';
import { taskFor } from '../tasks/task-object.ts';
import { InlineExecutor } from '../worker/executors/inline-executor.ts';
import { Worker } from '../worker/worker.ts';
import type { AppState } from './app-state.ts';
import { ReloadingWorker } from './reloads/reloading-worker.ts';
import { expectReloads } from './reloads/replaced-apps.ts';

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

/** Makes the worker that the options of `work()` ask for. `site` is where it was called. */
export async function newWorker(app: AppState, options: unknown, site: CallSite): Promise<ReloadingWorker> {
  const { registry, runtime } = app;
  const sources = Object.entries(runtime.threads ?? {});
  const threadChecks = Object.fromEntries(
    sources.flatMap(([option, { check }]) => [
      [option, check],
      ['threads', anInteger(1, 1024)],
    ]),
  );
  const checked = checkOptions(options, 'work()', { ...workChecks, ...(threadChecks as { threads: Check<number> }) });
  const { tasks, threads, concurrency = 10, queues, lease = 30_000, scheduler = true } = checked;
  const [chosen, another] = sources.filter(([option]) => option in checked);
  if (chosen ? tasks || another : !tasks || threads) {
    const others = sources.map(([option]) => `{ ${option}, threads }`).join(' or ');
    const otherwise = others && `, or else ${others} to run them on threads`;
    throw new UsageError(`work() takes { tasks } to run them in this thread${otherwise}.`);
  }
  const [option, source] = chosen ?? [];
  const given = option && Reflect.get(checked, option);

  async function make(only?: readonly Definition[]): Promise<Worker> {
    const own = only?.map((definition) => taskFor({ name: definition.name, definition }));
    const executor =
      source && !own
        ? await source.executor(given as never, threads)
        : new InlineExecutor(registry, own ?? tasks, runtime);
    return new Worker(
      app,
      executor,
      { concurrency, queues, lease },
      scheduler && !own ? new Scheduler(app) : undefined,
    );
  }

  expectReloads(app);
  const worker = await make();
  const signature = JSON.stringify([queues, source ? String(given) : definitionsIn(tasks).map(({ name }) => name)]);
  const runsOn = source ? (source.prebuilt ? 'build' : 'source') : 'this thread';
  const takesNewTasks = !Array.isArray(tasks) && !targetIn(tasks);
  return new ReloadingWorker({ app, site, signature, runsOn, takesNewTasks, make }, worker);
}

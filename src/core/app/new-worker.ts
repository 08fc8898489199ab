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
import type { TaskSpec } from '../model/task-spec.ts';
import type { Definition } from '../model/tasks/definition.ts';
import { definitionsIn } from '../model/tasks/registry.ts';
import { asTask, targetIn } from '../model/tasks/target.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';
import { InlineExecutor } from '../worker/executors/inline-executor.ts';
import type { Service } from '../worker/settings.ts';
import { Worker } from '../worker/worker.ts';
import type { AppState } from './app-state.ts';
import { workerDependencies } from './attach-features.ts';
import { attemptWrapper } from './attempt-wrapper.ts';
import { expectReloads } from './expect-reloads.ts';
import type { Features } from './features.ts';
import { scheduleContextOf, schedulerOptionsOf } from './schedule-parts.ts';
import { SchedulerLoader } from './scheduler-loader.ts';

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
export async function newWorker(app: AppState, features: Features, options: unknown, site: CallSite): Promise<Service> {
  const { database, registry, runtime, logger } = app;
  const sources = Object.entries(runtime.threads ?? {});
  const sourceChecks = Object.fromEntries(sources.map(([option, { check }]) => [option, check]));
  const threadChecks = sources.length > 0 && { ...sourceChecks, threads: anInteger(1, 1024) };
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

  const startPlugins = async (entries: unknown): Promise<PluginSet> =>
    (await features.plugins.load()).startBesideTasks(app, entries);

  async function make(only?: readonly Definition[]): Promise<Worker> {
    const onThreads = source && !only;
    const { secret, abortGrace, readCode } = runtime;
    const wrapper = attemptWrapper(features, { appVersion: app.version, readCode, logger });
    const executor = onThreads
      ? await source.executor(given as never, threads)
      : new InlineExecutor({ registry, tasks: only?.map(asTask) ?? tasks, wrapper, secret, abortGrace, startPlugins });
    const dependencies = workerDependencies(app, features, { ownsTasks: true, onThreads: !!onThreads });
    const schedulerLoader =
      scheduler && !only
        ? new SchedulerLoader(features.schedules, schedulerOptionsOf(app, features.calendar))
        : undefined;
    return new Worker(dependencies, executor, { concurrency, queues, lease }, schedulerLoader);
  }

  const reloads = await expectReloads(app, features);
  const worker = await make();
  if (!reloads) return worker;
  const signature = JSON.stringify([queues, source ? String(given) : definitionsIn(tasks).map(({ name }) => name)]);
  const runsOn = source ? (source.prebuilt ? 'build' : 'source') : 'this thread';
  const takesNewTasks = !Array.isArray(tasks) && !targetIn(tasks);
  const declare = async (task: TaskSpec): Promise<void> =>
    task.schedule && (await features.schedules.load()).declarePlans(scheduleContextOf(app, features.calendar), [task]);
  return new reloads.ReloadingWorker(
    { database, registry, logger, site, signature, runsOn, takesNewTasks, make, declare },
    worker,
  );
}

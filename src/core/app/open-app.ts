import type { MaybePromise } from '../codec/codec.ts';
import type { Logger } from '../contracts/logger.ts';
import { Handle } from '../jobs/handle.ts';
import type { JobRequest } from '../jobs/job.ts';
import { JobWatcher } from '../jobs/job-watcher.ts';
import { jobsOf } from '../jobs/jobs.ts';
import { queuesOf } from '../jobs/queues.ts';
import type { JobHandle } from '../jobs/types.ts';
import { aBoolean, aName, checkOptions, withMethods } from '../options/check-options.ts';
import { defaultLimits, someLimits } from '../options/limits.ts';
import { Database } from '../storage/database.ts';
import { refuseTwin } from '../tasks/registry.ts';
import { type Call, prepareMany, prepareOne } from '../tasks/request.ts';
import { targetOf } from '../tasks/target.ts';
import { Workers } from '../workers/workers.ts';
import { AppState } from './app-state.ts';
import { openApps } from './open-apps.ts';
import { aStore, storeAt, useStore } from './open-store.ts';
import type { Runtime } from './runtime.ts';
import type { App, AppOptions } from './types.ts';

export const appChecks = {
  store: aStore,
  namespace: aName(defaultLimits.nameLength),
  version: aName(defaultLimits.nameLength),
  logger: withMethods<Logger>('an object with warn() and error()', 'warn', 'error'),
  limits: someLimits,
};

export async function openApp<Work>(options: AppOptions | undefined, runtime: Runtime): Promise<App<Work>> {
  const checked = checkOptions(options, 'createApp()', appChecks);
  const {
    store: given = runtime.defaultStore,
    namespace = 'default',
    logger = console,
    limits = defaultLimits,
  } = checked;
  const store = typeof given === 'string' ? await storeAt(given, runtime) : given;
  const releaseStore = await useStore(store);

  const state = new AppState(new Database(store, namespace), limits, logger, runtime);
  const watcher = new JobWatcher(state);
  const workers = new Workers(state);
  const handle = (id: string): JobHandle => new Handle(id, state, watcher);
  let closing: Promise<void> | undefined;

  async function enqueue(
    taskOrName: unknown,
    options: unknown,
    prepare: (call: Call) => MaybePromise<JobRequest[]>,
  ): Promise<string[]> {
    state.assertOpen();
    const target = targetOf(taskOrName);
    const registered = state.registry.get(target.name);
    if (target.definition) refuseTwin(target.definition, registered);
    const ids = await state.writes.enqueue(
      prepare({ target, options, limits, schema: (target.definition ?? registered)?.input }),
    );
    runtime.onEnqueue?.();
    return ids;
  }

  const app: App = {
    namespace,
    version: checked.version,
    jobs: jobsOf(state),
    queues: queuesOf(state),
    events$: state.stream((subscriber) =>
      // Delivered after the store has finished its commit, so that a subscriber can call the app.
      state.database.watch((news) => typeof news === 'object' && queueMicrotask(() => subscriber.next(news))),
    ),
    delay: async (task: unknown, input?: unknown, options?: unknown) =>
      handle((await enqueue(task, options, (call) => prepareOne(call, input)))[0] as string) as JobHandle<never, never>,
    map: async (task: unknown, inputs: unknown, options?: unknown) =>
      (await enqueue(task, options, (call) => prepareMany(call, inputs))).map(handle) as JobHandle<never, never>[],
    job: (id) => handle(aName(limits.nameLength)(id, 'A job id')) as JobHandle<never, never>,
    register(tasks, options) {
      state.registry.add(tasks, checkOptions(options, 'register()', { force: aBoolean }).force);
    },
    work: (options) => workers.start(options),
    async close(options) {
      const stopped = workers.stop(options);
      closing ??= stopped.then(async () => {
        openApps.delete(app);
        await state.close();
        await releaseStore();
      });
      await closing;
    },
  };
  openApps.add(app);
  return app as App<Work>;
}

import { type CallSite, callSite } from '../base/call-sites/call-site.ts';
import {
  aBoolean,
  aName,
  anything,
  type Check,
  type Checked,
  checkOptions,
  listOf,
  withMethods,
} from '../base/options/check-options.ts';
import { defaultLimits, someLimits } from '../base/options/limits.ts';
import { inMicrotask } from '../base/time/real-time.ts';
import type { App, AppOptions, PluginEntry } from '../contracts/app.ts';
import type { JobHandle } from '../contracts/job.ts';
import type { CallOptions } from '../contracts/job-options.ts';
import type { Logger } from '../contracts/logger.ts';
import { prepareMany, prepareOne } from '../model/tasks/prepare-request.ts';
import { Database } from '../queue/records/database.ts';
import { openApps } from '../tasks/open-apps.ts';
import { AppState } from './app-state.ts';
import { lazyMembers } from './lazy-members.ts';
import { aResultBackend, aScheduleBackend, aStore, openStorage } from './open-storage.ts';
import { PRODUCER, Producer } from './producer.ts';
import type { Runtime } from './runtime.ts';

export const appChecks = {
  store: aStore,
  results: aResultBackend,
  schedules: aScheduleBackend,
  namespace: aName(defaultLimits.nameLength),
  version: aName(defaultLimits.nameLength),
  logger: withMethods<Logger>('an object with warn() and error()', 'warn', 'error'),
  limits: someLimits,
  plugins: listOf(anything as Check<PluginEntry>),
};

export async function openApp<Work>(options: AppOptions | undefined, runtime: Runtime): Promise<App<Work>> {
  const checked = checkOptions(options, 'createApp()', appChecks);
  const site = callSite();
  const open = (runtime: Runtime): Promise<App> => assemble(checked, runtime, site);
  const app = checked.plugins?.length
    ? (await runtime.loadEngine()).openWithPlugins(checked.plugins, runtime, open)
    : open(runtime);
  return app as Promise<App<Work>>;
}

async function assemble(checked: Checked<typeof appChecks>, runtime: Runtime, site: CallSite): Promise<App> {
  const { namespace = 'default', limits = defaultLimits } = checked;
  const { store, results, schedules, release } = await openStorage(checked, runtime);

  const database = new Database(store, namespace, results, async (ids) =>
    (await runtime.loadEngine()).fetchResults(ids, results),
  );
  const state = new AppState(database, runtime, { ...checked, schedules, site });
  const producer = new Producer(state);
  const { workers } = state;
  let closing: Promise<void> | undefined;
  // A page that cannot load the engine is offline, where nothing is being edited.
  const expectReloads = (): Promise<void> =>
    runtime.loadEngine().then(
      (engine) => engine.expectReloads(state),
      () => {},
    );

  const app: App = {
    namespace,
    version: checked.version,
    ...lazyMembers(state, producer),
    plugins: {
      list: () => state.plugins?.running.map(({ plugin }) => plugin) ?? [],
      add: async (plugin, settings) => (await runtime.loadEngine()).addPlugin(app, plugin, settings),
      stop: async (name) => (await runtime.loadEngine()).stopPlugin(app, name),
    },
    events$: state.stream((subscriber) =>
      // Delivered after the store has finished its commit, so that a subscriber can call the app.
      database.watch((news) => typeof news === 'object' && inMicrotask(() => subscriber.next(news))),
    ),
    delay: async (task: unknown, input?: unknown, options?: CallOptions) =>
      (await producer.enqueue(task, options, (call) => prepareOne(call, input)))[0] as JobHandle<never, never>,
    map: (task: unknown, inputs: unknown, options?: CallOptions) =>
      producer.enqueue(task, options, (call) => prepareMany(call, inputs)),
    job: (id) => producer.handle(aName(limits.nameLength)(id, 'A job id')),
    register(tasks, options) {
      state.registry.add(tasks, checkOptions(options, 'register()', { force: aBoolean }).force);
      if (!runtime.isSameTask) void expectReloads();
    },
    work(options) {
      const site = callSite();
      return workers.start((engine) => engine.newWorker(state, options, site));
    },
    scheduler: () => workers.start((engine) => new engine.Scheduler(state)),
    async close(options) {
      const stopped = workers.stop(options);
      closing ??= stopped.then(async () => {
        await state.plugins?.stopAll();
        openApps.delete(app);
        await state.close();
        await release();
      });
      await closing;
    },
  };
  if (openApps.size > 0) await expectReloads();
  openApps.add(Object.assign(app, { [PRODUCER]: producer }));
  return app;
}

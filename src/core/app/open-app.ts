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
import type { Cancel } from '../base/time/clock.ts';
import { after } from '../base/time/clock.ts';
import { inMicrotask } from '../base/time/real-time.ts';
import { waitAtMost } from '../base/time/wait-at-most.ts';
import type { App, AppOptions, PluginEntry } from '../contracts/app.ts';
import type { JobHandle } from '../contracts/job.ts';
import type { CallOptions } from '../contracts/job-options.ts';
import type { Logger } from '../contracts/logger.ts';
import { prepareMany, prepareOne } from '../model/tasks/prepare-request.ts';
import { Registry } from '../model/tasks/registry.ts';
import { QueueClient } from '../queue/client.ts';
import { Database } from '../queue/records/database.ts';
import { openApps, PRODUCER } from '../tasks/open-apps.ts';
import type { AppState } from './app-state.ts';
import { BUNDLED, type Features } from './features.ts';
import { lazyMembers } from './lazy-members.ts';
import { aResultBackend, aScheduleBackend, aStore, openStorage } from './open-storage.ts';
import { Producer } from './producer.ts';
import type { Runtime } from './runtime.ts';
import { graceOf, Workers } from './workers.ts';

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

/** A page fetches the engine this long after it has opened an app, so that it can cancel, retry and list offline. */
const FETCH_ENGINE_AFTER = 200;
/** A store or a backend of the user's may wait for ever on a silent network. */
const LONGEST_RELEASE = 3000;

export async function openApp<Work>(
  options: AppOptions | undefined,
  runtime: Runtime,
  features: Features,
): Promise<App<Work>> {
  const checked = checkOptions(options, 'createApp()', appChecks);
  const site = callSite();
  const open = (runtime: Runtime): Promise<App> => assemble(checked, runtime, features, site);
  if (!checked.plugins?.length) return open(runtime) as Promise<App<Work>>;
  const { openWithPlugins } = await pluginHost(features, checked.plugins);
  return openWithPlugins(checked.plugins, runtime, open) as Promise<App<Work>>;
}

function pluginHost(features: Features, plugins: readonly unknown[]): ReturnType<Features['plugins']['load']> {
  for (const plugin of plugins.flat()) {
    for (const [name, module] of Object.entries(Object(plugin)[BUNDLED] ?? {}))
      features[name as keyof Features]?.provide(module as never);
  }
  return features.plugins.load();
}

async function assemble(
  checked: Checked<typeof appChecks>,
  runtime: Runtime,
  features: Features,
  site: CallSite,
): Promise<App> {
  const { namespace = 'default', limits = defaultLimits, version } = checked;
  const { store, results, schedules, release } = await openStorage(checked, runtime);
  const database = new Database(store, namespace, results, async (ids) =>
    (await producer.operations()).fetchResults(ids),
  );
  const client = new (runtime.Client ?? QueueClient)(database);
  const registry = new Registry(runtime.isSameTask);
  const logger = neverThrowing(checked.logger ?? console);
  const workers = new Workers(client.writes);
  const storage = { client, schedules, blobs: runtime.blobs };
  const state: AppState = { database, client, storage, registry, limits, logger, runtime, version, site, workers };
  const producer: Producer = new Producer(state, features);
  let closing: Promise<void> | undefined;
  let cancelFetch: Cancel | undefined;

  function fetchEngineIn(ms: number): void {
    if (!closing)
      cancelFetch = after(ms, () => features.engine.load().catch(() => fetchEngineIn(Math.min(2 * ms, 30_000))));
  }
  // A page that cannot load the engine is offline, where nothing is being edited.
  const expectReloads = async (): Promise<unknown> => (await producer.operations().catch(() => {}))?.expectReloads();

  const app: App = {
    namespace,
    version,
    ...lazyMembers(producer),
    plugins: {
      list: () => state.plugins?.running.map(({ plugin }) => plugin) ?? [],
      add: async (plugin, settings) => (await pluginHost(features, [plugin])).addPlugin(app, plugin, settings),
      stop: async (name) => (await features.plugins.load()).stopPlugin(app, name),
    },
    events$: client.stream((subscriber) =>
      // Delivered after the store has finished its commit, so that a subscriber can call the app.
      database.watch((change) => typeof change === 'object' && inMicrotask(() => subscriber.next(change))),
    ),
    delay: async (task: unknown, input?: unknown, options?: CallOptions) =>
      (await producer.enqueue(task, options, (call) => prepareOne(call, input)))[0] as JobHandle<never, never, never>,
    map: (task: unknown, inputs: unknown, options?: CallOptions) =>
      producer.enqueue(task, options, (call) => prepareMany(call, inputs)),
    job: (id) => producer.handle(aName(limits.nameLength)(id, 'A job id')),
    register(tasks, options) {
      registry.add(tasks, checkOptions(options, 'register()', { force: aBoolean }).force);
      if (!runtime.isSameTask) void expectReloads();
    },
    work(options) {
      const site = callSite();
      return workers.start(producer.operations().then((operations) => operations.newWorker(options, site)));
    },
    scheduler: () => workers.start(producer.operations().then((operations) => operations.newScheduler())),
    async close(options) {
      const grace = graceOf(options);
      const stopped = workers.stop(grace);
      client.expectClose?.(grace);
      cancelFetch?.();
      closing ??= stopped.then(async () => {
        await state.plugins?.stopAll();
        openApps.delete(app);
        await client.close();
        const released = release();
        await Promise.race([released, waitAtMost(LONGEST_RELEASE, released)]);
      });
      await closing;
    },
  };
  if (runtime.downloadsCode) fetchEngineIn(FETCH_ENGINE_AFTER);
  if (openApps.size > 0) await expectReloads();
  openApps.add(Object.assign(app, { [PRODUCER]: producer }));
  return app;
}

/** Most log calls come from code that is recovering from a fault, which a logger that throws must not cut short. */
function neverThrowing(logger: Logger): Logger {
  const at =
    (level: keyof Logger): Logger['warn'] =>
    async (...line) => {
      try {
        await logger[level](...line);
      } catch {
        // There is nowhere left to report it.
      }
    };
  return { warn: at('warn'), error: at('error') };
}

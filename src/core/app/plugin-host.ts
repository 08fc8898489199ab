import type { Cancel } from '../base/time/clock.ts';
import type { App } from '../contracts/app.ts';
import type { LoadedPlugin } from '../plugins/check-plugin.ts';
import { PluginError } from '../plugins/errors.ts';
import { loadPlugins } from '../plugins/load-plugins.ts';
import { PluginSet } from '../plugins/plugin-set.ts';
import { startOrder } from '../plugins/start-order.ts';
import type { Subplan, Transaction } from '../queue/records/transaction.ts';
import type { AppState } from './app-state.ts';
import { stateOf } from './app-state.ts';
import type { Runtime, Schemes } from './runtime.ts';

type StorageKind = 'stores' | 'results' | 'schedules';

/** The plugins whose store or backend an app is using. */
const suppliers = new WeakMap<AppState, Set<string>>();

/** Opens the app with the plugins' URL schemes, and then starts them. */
export async function openWithPlugins(
  entries: unknown,
  runtime: Runtime,
  open: (runtime: Runtime) => Promise<App<never>>,
): Promise<App<never>> {
  const plugins = startOrder(await loadPlugins(entries, runtime.importPlugin), []);
  const used = new Set<string>();
  const schemes = <Kind extends StorageKind>(kind: Kind): NonNullable<Runtime[Kind]> =>
    Object.assign({}, runtime[kind], ...plugins.map((plugin) => schemesOf(plugin, kind, used)));
  const withSchemes = { stores: schemes('stores'), results: schemes('results'), schedules: schemes('schedules') };
  const app = await open({ ...runtime, ...withSchemes });
  suppliers.set(stateOf(app), used);
  try {
    await pluginsOf(app).start(plugins);
  } catch (error) {
    await app.close({ grace: 0 });
    throw error;
  }
  return app;
}

function schemesOf(plugin: LoadedPlugin, kind: StorageKind, used: Set<string>): Schemes<unknown> {
  const makers = Object.entries(plugin.provides[kind] ?? {}).map(([scheme, make]) => [
    scheme.toLowerCase(),
    (_: string, url: string) => {
      used.add(plugin.name);
      return make(url, plugin.config);
    },
  ]);
  return Object.fromEntries(makers);
}

export async function addPlugin(app: App<never>, plugin: unknown, settings: unknown): Promise<void> {
  const state = stateOf(app);
  const loaded = await loadPlugins([[plugin, settings]], state.runtime.importPlugin);
  state.client.assertOpen();
  await pluginsOf(app).start(loaded);
  // An idle worker must look again, since it now has more tasks.
  if (loaded[0]?.provides.agents?.length) await state.client.transact((tx) => wakeWorkers(tx));
}

function* wakeWorkers(tx: Transaction): Subplan {
  yield* tx.read([]);
  tx.announce('queues');
}

export async function stopPlugin(app: App<never>, name: string): Promise<void> {
  if (!suppliers.get(stateOf(app))?.has(name)) return pluginsOf(app).stop(name);
  throw new PluginError(name, 'provides storage that this app is using. Close the app instead.');
}

function pluginsOf(app: App<never>): PluginSet {
  const state = stateOf(app);
  let unwatch: Cancel | undefined;
  const changed = (): void => {
    const { plugins } = state;
    // Only while someone listens, since watching a store keeps the process alive.
    if (plugins?.has('onEvent')) {
      unwatch ??= listen(app, plugins);
    } else {
      unwatch?.();
      unwatch = undefined;
    }
  };
  const { logger, registry, runtime } = state;
  state.plugins ??= new PluginSet({ app, logger, registry, transient: runtime.transient, changed });
  return state.plugins;
}

function listen(app: App<never>, plugins: PluginSet): Cancel {
  const subscription = app.events$.subscribe((event) => plugins.notify('onEvent', event));
  return () => subscription.unsubscribe();
}

/** Starts the plugins that a task module exports, except those that the app already runs. */
export async function startBesideTasks(app: AppState, entries: unknown): Promise<PluginSet> {
  const running = app.plugins?.running ?? [];
  const loaded = await loadPlugins(entries, app.runtime.importPlugin);
  const plugins = new PluginSet({ app: undefined, logger: app.logger, registry: app.registry });
  await plugins.start(
    loaded.filter(({ name }) => !running.some((other) => other.name === name)),
    running,
  );
  return plugins;
}

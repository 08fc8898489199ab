import { type Endpoint, expose, wrap } from 'comlink';
import { decode } from '../base/codec/codec.ts';
import { encodeError } from '../base/codec/encode-error.ts';
import { bundled } from '../base/lazy.ts';
import { anything, checkOptions, listOf } from '../base/options/check-options.ts';
import { systemClock } from '../base/time/clock.ts';
import { nextTurn } from '../base/time/next-turn.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import type { ArtifactRequest } from '../features/artifacts/link.ts';
import { threadArtifacts } from '../features/artifacts/link.ts';
import * as cache from '../features/cache/index.ts';
import * as limitChecks from '../model/tasks/check-limits.ts';
import { definitionsIn, Registry } from '../model/tasks/registry.ts';
import { asTask } from '../model/tasks/target.ts';
import { pluginsBeside } from '../plugins/beside-tasks.ts';
import { loadPlugins } from '../plugins/load-plugins.ts';
import { PluginSet } from '../plugins/plugin-set.ts';
import { isSameTask } from '../tasks/same-task.ts';
import type { Environment } from '../worker/attempts/context.ts';
import type { AttemptHost, Report } from '../worker/attempts/host.ts';
import { Runner } from '../worker/attempts/runner.ts';
import { ReportBatcher } from '../worker/executors/report-batcher.ts';
import type { Answer, Batch, PoolApi, ThreadApi, ThreadReady } from '../worker/executors/thread-protocol.ts';
import { attemptWrapper } from './attempt-wrapper.ts';
import type { Runtime } from './runtime.ts';

interface ServedThread {
  /** Sends the reports that are waiting. Call it before the thread ends. */
  flush(): void;
  /** Also tells the pool that the thread is ending, where no event would. */
  closing(): void;
}

export type TaskLoader = () => Promise<{ modules: readonly unknown[]; plugins?: readonly unknown[] | undefined }>;

/** For the arguments of `serveTasks`. They are checked as it loads, so that a mistake reaches the pool. */
export function loaderOf(tasks: unknown, options: unknown): TaskLoader {
  return async () => ({ modules: [tasks], ...checkOptions(options, 'serveTasks()', { plugins: listOf(anything) }) });
}

function valueIn(answer: Answer<unknown>): never {
  if ('error' in answer) throw decode(answer.error);
  return answer.value as never;
}

/** The thread's side of a pool. */
export function serveThread(
  endpoint: Endpoint,
  load: TaskLoader,
  { readCode, secret, importPlugin }: Pick<Runtime, 'readCode' | 'secret' | 'importPlugin'> = {},
): ServedThread {
  const pool = wrap<PoolApi>(endpoint);
  const registry = new Registry(isSameTask);
  const runner = new Runner(registry, Infinity);
  const batcher = new ReportBatcher((reports: Report[]) => void pool.report(reports));
  const host: AttemptHost = {
    report: (report) => batcher.post(report),
    ask: (token, request) => pool.ask(token, request).then(valueIn),
  };
  threadArtifacts.link = (method, ...given) => {
    const request: ArtifactRequest = { kind: 'artifacts', method, given };
    return pool.call(request).then(valueIn) as never;
  };

  const log = (level: 'warn' | 'error') => (message: string, detail?: unknown) =>
    void pool.log(level, message, detail === undefined ? undefined : encodeError(detail));
  const logger = { warn: log('warn'), error: log('error') };
  const plugins = new PluginSet({ app: undefined, logger, registry });

  async function prepare(): Promise<ThreadReady> {
    const config = await pool.config();
    const { modules, plugins: given = [] } = await load();
    const apps = await loadPlugins(config.plugins, importPlugin);
    const own = await loadPlugins([...new Set([...given, ...modules.flatMap(pluginsBeside)])], importPlugin);
    await plugins.start([...apps, ...own.filter(({ name }) => !apps.some((other) => other.name === name))]);
    const tasks = modules.flatMap(definitionsIn).map(asTask);
    if (tasks.length > 0 || plugins.agents.length === 0) registry.add(tasks);
    const specs = registry.specs();
    const code = { cache: bundled(cache), limitChecks: bundled(limitChecks) };
    const wrapper = attemptWrapper(code, { appVersion: config.version, readCode, logger });
    await runner.prepare([...specs.keys()], wrapper);
    return { specs, plugins: plugins.running.map(({ name }) => name) };
  }

  async function runSlot({ assignments, cursor }: Batch, environment: Environment): Promise<void> {
    for (let next = assignments[Atomics.add(cursor, 0, 1)]; next; next = assignments[Atomics.add(cursor, 0, 1)]) {
      batcher.post({ token: next.token, outcome: await runner.run(next, environment, plugins.middleware) });
    }
  }

  const api: ThreadApi = {
    async run(batch) {
      const startedAt = monotonicNow();
      const environment = { host, limits: batch.limits, clock: systemClock, secret };
      batcher.flush();
      for (let slot = 0; slot < batch.slots; slot++) void runSlot(batch, environment);
      await nextTurn();
      batcher.flush();
      return monotonicNow() - startedAt;
    },
    abort: (token, reason) => runner.abort(token, reason),
    stopPlugins: () => plugins.stopAll(),
  };
  expose(api, endpoint);

  void prepare().then(
    (value) => pool.ready({ value }),
    (error) => pool.ready({ error: encodeError(error) }),
  );

  return {
    flush: () => batcher.flush(),
    closing() {
      batcher.flush();
      void pool.closing();
    },
  };
}

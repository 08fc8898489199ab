import type { Runtime } from '../../app/runtime.ts';
import { systemClock } from '../../base/time/clock.ts';
import { yielder } from '../../base/time/next-turn.ts';
import type { Middleware } from '../../contracts/hooks.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { Registry } from '../../model/tasks/registry.ts';
import { loadPlugins, pluginsBeside } from '../../plugins/load-plugins.ts';
import { PluginSet } from '../../plugins/plugin-set.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { Environment } from '../attempts/context.ts';
import { ABORT_GRACE } from '../attempts/interrupter.ts';
import { Runner } from '../attempts/runner.ts';
import type { AbortReason, Executor, ExecutorHost } from '../executor.ts';

/** Runs handlers in the worker's own thread. */
export class InlineExecutor implements Executor {
  readonly #registry: Registry;
  readonly #names: readonly string[];
  readonly #tasks: unknown;
  readonly #runtime: Runtime;
  readonly #runner: Runner;
  readonly #yield = yielder();
  #host!: ExecutorHost;
  #environment!: Environment;
  #plugins: PluginSet | undefined;
  #middleware: readonly Middleware[] = [];
  #backlog: Assignment[] = [];
  #slots = 0;
  #running = 0;

  /** `tasks` is an array, or a module that may also export `plugins`. */
  constructor(registry: Registry, tasks: unknown, runtime: Runtime) {
    this.#registry = registry;
    this.#names = registry.add(tasks);
    this.#tasks = tasks;
    this.#runtime = runtime;
    this.#runner = new Runner(registry, runtime.abortGrace ?? ABORT_GRACE);
  }

  async start(host: ExecutorHost): Promise<void> {
    const { clock = systemClock, secret, importPlugin, readCode } = this.#runtime;
    this.#host = host;
    this.#environment = { host, limits: host.limits, clock, secret, vault: host.vault };
    const apps = host.plugins()?.running ?? [];
    const beside = await loadPlugins(pluginsBeside(this.#tasks), importPlugin);
    this.#plugins = new PluginSet({ app: undefined, logger: host.logger, registry: this.#registry });
    await this.#plugins.start(
      beside.filter(({ name }) => !apps.some((other) => other.name === name)),
      apps,
    );
    await this.#runner.prepare([...this.specs().keys()], { appVersion: host.version, readCode, logger: host.logger });
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    return this.#registry.specs([...this.#names, ...this.#sets().flatMap(({ agents }) => agents)]);
  }

  capacity(): number {
    return this.#host.concurrency - this.#running - this.#backlog.length;
  }

  run(assignments: readonly Assignment[]): void {
    this.#backlog.push(...assignments);
    this.#middleware = this.#sets().flatMap(({ middleware }) => middleware);
    const wanted = Math.min(this.#host.concurrency, this.#running + this.#backlog.length);
    for (let slots = this.#slots; slots < wanted; slots++) void this.#runSlot();
  }

  withdraw(): Assignment[] {
    return this.#backlog.splice(this.#host.concurrency - this.#running);
  }

  abort(token: string, reason: AbortReason): void {
    const waiting = this.#backlog.findIndex((assignment) => assignment.token === token);
    if (waiting < 0) {
      this.#runner.abort(token, reason);
    } else {
      this.#backlog.splice(waiting, 1);
      this.#host.report({ token, outcome: { kind: 'returned' } });
    }
  }

  async stop(): Promise<void> {
    this.#backlog = [];
    await this.#plugins?.stopAll();
  }

  #sets(): PluginSet[] {
    return [this.#host.plugins() ?? [], this.#plugins ?? []].flat();
  }

  /** One slot, which takes jobs until there are none. */
  async #runSlot(): Promise<void> {
    this.#slots++;
    while (this.#backlog.length > 0) {
      // Between handlers that block, the worker must get a turn to renew its lease.
      const turn = this.#yield();
      if (turn) {
        await turn;
        continue;
      }
      const assignment = this.#backlog.shift() as Assignment;
      this.#running++;
      const outcome = await this.#runner.run(assignment, this.#environment, this.#middleware);
      this.#running--;
      this.#host.report({ token: assignment.token, outcome });
    }
    this.#slots--;
  }
}

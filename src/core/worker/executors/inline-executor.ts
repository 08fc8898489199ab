import type { SecretReader } from '../../base/secrets.ts';
import { yielder } from '../../base/time/next-turn.ts';
import type { Middleware } from '../../contracts/hooks.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { Registry } from '../../model/tasks/registry.ts';
import { pluginsBeside } from '../../plugins/beside-tasks.ts';
import type { PluginSet } from '../../plugins/plugin-set.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { Environment } from '../attempts/context.ts';
import type { AbortReason } from '../attempts/host.ts';
import { ABORT_GRACE } from '../attempts/interrupter.ts';
import type { AttemptWrapper } from '../attempts/runner.ts';
import { Runner } from '../attempts/runner.ts';
import type { Executor, ExecutorHost } from './executor.ts';

interface InlineOptions {
  readonly registry: Registry;
  /** An array, or a module that may also export `plugins`. */
  readonly tasks: unknown;
  readonly wrapper: AttemptWrapper;
  readonly secret: SecretReader | undefined;
  readonly abortGrace: number | undefined;
  startPlugins(entries: unknown): Promise<PluginSet>;
}

/** Runs handlers in the worker's own thread. */
export class InlineExecutor implements Executor {
  readonly #options: InlineOptions;
  readonly #names: readonly string[];
  readonly #runner: Runner;
  readonly #yield = yielder();
  #host!: ExecutorHost;
  #environment!: Environment;
  #plugins: PluginSet | undefined;
  #middleware: readonly Middleware[] = [];
  #specs: [version: string, specs: ReadonlyMap<string, TaskSpec>] | undefined;
  #backlog: Assignment[] = [];
  #slots = 0;
  #running = 0;

  constructor(options: InlineOptions) {
    this.#options = options;
    this.#names = options.registry.add(options.tasks);
    this.#runner = new Runner(options.registry, options.abortGrace ?? ABORT_GRACE);
  }

  async start(host: ExecutorHost): Promise<void> {
    const { tasks, wrapper, secret, startPlugins } = this.#options;
    this.#host = host;
    this.#environment = { host, limits: host.limits, clock: host.clock, secret, storage: host.storage };
    const beside = pluginsBeside(tasks);
    if (beside.length > 0) this.#plugins = await startPlugins(beside);
    await this.#runner.prepare([...this.specs().keys()], wrapper);
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    const { registry } = this.#options;
    const agents = this.#sets().flatMap((set) => set.agents);
    // Each claim asks, and there may be hundreds.
    const version = `${registry.revision} ${agents}`;
    if (this.#specs?.[0] !== version) this.#specs = [version, registry.specs([...this.#names, ...agents])];
    return this.#specs[1];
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

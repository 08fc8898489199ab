import type { Runtime } from '../app/runtime.ts';
import type { AbortReason, Assignment, Executor, ExecutorHost, TaskSpec } from '../contracts/executor.ts';
import type { Registry } from '../tasks/registry.ts';
import { type Clock, systemClock } from '../time/clock.ts';
import { turnKeeper } from '../time/next-turn.ts';
import type { Surroundings } from './context.ts';
import { ABORT_GRACE } from './interrupter.ts';
import { Runner } from './runner.ts';

/** Runs handlers in the worker's own thread. */
export class InlineExecutor implements Executor {
  readonly #registry: Registry;
  readonly #names: readonly string[];
  readonly #clock: Clock;
  readonly #runner: Runner;
  readonly #breathe = turnKeeper();
  #host!: ExecutorHost;
  #surroundings!: Surroundings;
  #backlog: Assignment[] = [];
  #lanes = 0;
  #running = 0;

  constructor(
    registry: Registry,
    names: readonly string[],
    { clock = systemClock, abortGrace = ABORT_GRACE, readCode }: Runtime,
  ) {
    this.#registry = registry;
    this.#names = names;
    this.#clock = clock;
    this.#runner = new Runner(registry, abortGrace, readCode);
  }

  async start(host: ExecutorHost): Promise<void> {
    this.#host = host;
    this.#surroundings = { host, limits: host.limits, clock: this.#clock };
    await this.#runner.prepare(this.#names, host.version);
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    return this.#registry.specs(this.#names);
  }

  capacity(): number {
    return this.#host.concurrency - this.#running - this.#backlog.length;
  }

  run(assignments: readonly Assignment[]): void {
    this.#backlog.push(...assignments);
    const wanted = Math.min(this.#host.concurrency, this.#running + this.#backlog.length);
    for (let lanes = this.#lanes; lanes < wanted; lanes++) void this.#lane();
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
  }

  /** One slot, which takes jobs until there are none. */
  async #lane(): Promise<void> {
    this.#lanes++;
    while (this.#backlog.length > 0) {
      // Between handlers that block, the worker must get a turn to renew its lease.
      const turn = this.#breathe();
      if (turn) {
        await turn;
        continue;
      }
      const assignment = this.#backlog.shift() as Assignment;
      this.#running++;
      const outcome = await this.#runner.run(assignment, this.#surroundings);
      this.#running--;
      this.#host.report({ token: assignment.token, outcome });
    }
    this.#lanes--;
  }
}

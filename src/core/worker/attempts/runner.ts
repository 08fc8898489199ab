import { decode, encode } from '../../base/codec/codec.ts';
import { hasCode, InterruptedError, JobCancelledError, messageOf, TimeoutError } from '../../base/errors.ts';
import { without } from '../../base/maps.ts';
import type { Middleware } from '../../contracts/hooks.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { Registry } from '../../model/tasks/registry.ts';
import type { Assignment } from '../../queue/assignment.ts';
import { Attempt } from './attempt.ts';
import type { Environment } from './context.ts';
import { decideRetry } from './decide-retry.ts';
import type { AbortReason, AttemptHost } from './host.ts';
import { Interrupter } from './interrupter.ts';
import { wrapAttempt } from './middleware.ts';

export interface WrappedAttempt {
  readonly task: Definition;
  readonly input: unknown;
  readonly assignment: Assignment;
  readonly host: AttemptHost;
  /** Runs the handler, and gives its encoded result. */
  compute(): Promise<Uint8Array | undefined>;
}

/** The one point at which a feature attaches in the handler's thread. The cache uses it. */
export interface AttemptWrapper {
  /** Rejects if one of the tasks could not run. */
  prepare(tasks: readonly Definition[]): Promise<void>;
  /** Gives undefined for an attempt that it leaves alone. */
  around(attempt: WrappedAttempt): Promise<Outcome> | undefined;
}

interface Running {
  readonly id: string;
  readonly attempt: Attempt;
  stopped?: AbortReason;
  /** Stops the wait for `retryOn` and `onError`. The attempt's own interrupter may have fired already. */
  deciding?: Interrupter;
}

/** Turns assignments into outcomes, in whichever thread holds the handlers. */
export class Runner {
  readonly #registry: Registry;
  readonly #grace: number;
  #running = new Map<string, Running>();
  readonly #batches = new Map<string, readonly Assignment[]>();
  #wrapper: AttemptWrapper | undefined;

  constructor(registry: Registry, grace: number) {
    this.#registry = registry;
    this.#grace = grace;
  }

  /** Refuses tasks that could not run here. */
  prepare(names: readonly string[], wrapper: AttemptWrapper): Promise<void> {
    const tasks = names.map((name) => this.#registry.get(name) as Definition);
    this.#wrapper = wrapper;
    return wrapper.prepare(tasks);
  }

  /** Never rejects. The handler starts before this returns, unless a schema or a hook comes first. */
  async run(assignment: Assignment, environment: Environment, middleware: readonly Middleware[]): Promise<Outcome> {
    const task = this.#registry.get(assignment.task) as Definition;
    if (assignment.batch) return this.#runBatch(task, assignment, environment, middleware);
    const [wrapped, around] =
      middleware.length > 0 ? wrapAttempt(middleware, task, assignment, environment) : [task, environment];
    const attempt = new Attempt(wrapped, assignment, around, this.#grace);
    const running: Running = { id: assignment.id, attempt };
    const { interrupter } = attempt;
    this.#running.set(assignment.token, running);
    let outcome: Outcome;
    try {
      if (assignment.timedOutAfter) interrupter.abort(new TimeoutError(task.name, assignment.timedOutAfter));
      interrupter.throwIfAborted();
      const keep = (result: unknown): ReturnType<typeof encode> | undefined =>
        result === undefined || task.storeResult === false
          ? undefined
          : encode(result, attempt.resultPlace(), environment.limits);
      const input = decode(assignment.input);
      const compute = (): Promise<Uint8Array | undefined> => interrupter.race(attempt.perform(input, keep));
      const wrapping = this.#wrapper?.around({ task, input, assignment, host: environment.host, compute });
      outcome = wrapping ? await wrapping : { kind: 'succeeded', result: await compute() };
    } catch (thrown) {
      const error = interrupter.aborted ? interrupter.reason : thrown;
      outcome =
        running.stopped && !hasCode(error, 'TIMEOUT')
          ? { kind: 'interrupted', reason: running.stopped, death: false }
          : await this.#unlessStopped(running, decideRetry(error, task, assignment, attempt));
    }
    const writes = attempt.unfinishedWrites();
    if (writes) await writes;
    interrupter.end();
    this.#running = without(this.#running, assignment.token);
    return outcome;
  }

  abort(token: string, reason: AbortReason): void {
    for (const one of this.#batches.get(token) ?? []) this.abort(one.token, reason);
    const running = this.#running.get(token);
    if (!running) return;
    running.stopped = reason;
    const { id, attempt } = running;
    attempt.interrupter.abort(reason === 'cancelled' ? new JobCancelledError(id) : new InterruptedError(id, reason));
    running.deciding?.abort(reason);
  }

  /** Each job makes an attempt of its own, with its schema, hooks and retries. Their handlers meet in one call. */
  async #runBatch(
    task: Definition,
    { token, batch = [], timedOutAfter }: Assignment,
    environment: Environment,
    middleware: readonly Middleware[],
  ): Promise<Outcome> {
    this.#batches.set(token, batch);
    const run = (one: Assignment): Promise<Outcome> =>
      this.run({ ...one, ...(timedOutAfter && { timedOutAfter }) }, environment, middleware);
    const outcomes = await Promise.all(task.gather?.(batch, run) ?? batch.map(run));
    this.#batches.delete(token);
    return { kind: 'returned', batch: outcomes };
  }

  async #unlessStopped(running: Running, decision: Promise<Outcome>): Promise<Outcome> {
    const deciding = new Interrupter(this.#grace);
    running.deciding = deciding;
    if (running.stopped) deciding.abort(running.stopped);
    try {
      return await deciding.race(decision);
    } catch (reason) {
      return { kind: 'interrupted', reason: messageOf(reason), death: false };
    } finally {
      deciding.end();
    }
  }
}

import { decode, encode, type MaybePromise } from '../../base/codec/codec.ts';
import { asError, encodeError } from '../../base/codec/encode-error.ts';
import { hasCode, InterruptedError, JobCancelledError, messageOf, TimeoutError } from '../../base/errors.ts';
import { without } from '../../base/maps.ts';
import { aDuration } from '../../base/options/duration.ts';
import type { Middleware } from '../../contracts/hooks.ts';
import { CacheClient } from '../../features/cache/cache-client.ts';
import type { CacheEnvironment } from '../../features/cache/cache-version.ts';
import type { Outcome } from '../../model/outcome.ts';
import { checkLimits } from '../../model/tasks/check-limits.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { Registry } from '../../model/tasks/registry.ts';
import type { RetryLater } from '../../model/tasks/retry-later.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AbortReason } from '../executor.ts';
import { Attempt } from './attempt.ts';
import type { Environment } from './context.ts';
import { Interrupter } from './interrupter.ts';
import { wrapAttempt } from './middleware.ts';

interface Running {
  readonly id: string;
  readonly attempt: Attempt;
  stopped?: AbortReason;
  /** Stops the wait for `retryOn` and `onError`. The attempt's own interrupter may have fired already. */
  deciding?: Interrupter;
}

/** Doubles from 1 s to 1 h. Each wait is cut by up to a quarter, so that jobs that failed together spread out. */
function defaultBackoff(failures: number): number {
  return Math.ceil(Math.min(1000 * 2 ** (failures - 1), 3_600_000) * (1 - Math.random() / 4));
}

/** Turns assignments into outcomes, in whichever thread holds the handlers. */
export class Runner {
  readonly #registry: Registry;
  readonly #grace: number;
  #running = new Map<string, Running>();
  readonly #cache = new CacheClient();

  constructor(registry: Registry, grace: number) {
    this.#registry = registry;
    this.#grace = grace;
  }

  /** Refuses tasks that could not run here. */
  prepare(names: readonly string[], environment: CacheEnvironment): Promise<void> {
    const tasks = names.map((name) => this.#registry.get(name) as Definition);
    for (const task of tasks) checkLimits(task);
    return this.#cache.prepare(tasks, environment);
  }

  /** Never rejects. The handler starts before this returns, unless a schema or a hook comes first. */
  async run(assignment: Assignment, environment: Environment, middleware: readonly Middleware[]): Promise<Outcome> {
    const task = this.#registry.get(assignment.task) as Definition;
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
      outcome = task.cache
        ? await this.#cache.through(task, input, compute, assignment.token, environment.host)
        : { kind: 'succeeded', result: await compute() };
    } catch (thrown) {
      outcome =
        running.stopped && !hasCode(interrupter.reason, 'TIMEOUT')
          ? { kind: 'interrupted', reason: running.stopped, death: false }
          : await this.#unlessStopped(
              running,
              decideRetry(interrupter.aborted ? interrupter.reason : thrown, task, assignment, attempt),
            );
    }
    const writes = attempt.unfinishedWrites();
    if (writes) await writes;
    interrupter.end();
    this.#running = without(this.#running, assignment.token);
    return outcome;
  }

  abort(token: string, reason: AbortReason): void {
    const running = this.#running.get(token);
    if (!running) return;
    running.stopped = reason;
    const { id, attempt } = running;
    attempt.interrupter.abort(reason === 'cancelled' ? new JobCancelledError(id) : new InterruptedError(id, reason));
    running.deciding?.abort(reason);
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

/** Applies the task's own say in a failure, which is code and so cannot leave this thread. */
async function decideRetry(
  thrown: unknown,
  task: Definition,
  assignment: Assignment,
  attempt: Attempt,
): Promise<Outcome> {
  if (hasCode(thrown, 'WORKFLOW_PAUSE')) return (thrown as { outcome: Outcome }).outcome;
  if (hasCode(thrown, 'RETRY_LATER')) return { kind: 'postponed', delay: (thrown as RetryLater).delay };
  const stored = encodeError(thrown);
  const error = asError(thrown);
  const ask = async <T>(source: string, question: () => MaybePromise<T>, otherwise: T): Promise<T> => {
    try {
      return await question();
    } catch (fault) {
      attempt.warn(source, fault);
      return otherwise;
    }
  };

  const failures = assignment.failures + 1;
  const isRetryable = attempt.inHandler || attempt.interrupter.aborted;
  const fatal =
    !isRetryable ||
    hasCode(thrown, 'NON_RETRYABLE') ||
    !(await ask('retryOn', () => !task.retryOn || task.retryOn(error), true));
  const retries = !fatal && failures <= (assignment.retries ?? task.retries ?? 0);
  const usual = defaultBackoff(failures);
  const retryIn = retries
    ? await ask('backoff', () => aDuration(task.backoff ? task.backoff(failures, error) : usual, 'Its result'), usual)
    : undefined;
  if (task.onError) await attempt.hook('onError', error);
  return { kind: 'failed', error: stored, fatal, retryIn };
}

import { messageOf, TimeoutError } from '../../base/errors.ts';
import { validate } from '../../base/options/schema.ts';
import { conceal } from '../../base/secrets.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { PauseRequest } from '../../queue/attempt-requests.ts';
import { Context, type Environment } from './context.ts';
import { Interrupter } from './interrupter.ts';

type Hook = 'beforeJob' | 'afterJob' | 'onError';

/** One run of a handler, with its schemas, hooks and timeout. */
export class Attempt {
  readonly interrupter: Interrupter;
  /** False when an error came from the input or the result, which another attempt would not mend. */
  inHandler = false;
  hasValidInput = false;
  readonly #task: Definition;
  readonly #assignment: Assignment;
  readonly #environment: Environment;
  readonly #context: Context;

  constructor(task: Definition, assignment: Assignment, environment: Environment, grace: number) {
    this.#task = task;
    this.#assignment = assignment;
    this.#environment = environment;
    this.interrupter = new Interrupter(grace);
    this.#context = new Context(task, assignment, this.interrupter, environment);
  }

  /** Gives what `keep` makes of the result. `keep` runs before `afterJob`, which therefore cannot change it. */
  async perform<T>(given: unknown, keep: (result: unknown) => T): Promise<Awaited<T>> {
    const task = this.#task;
    this.interrupter.throwIfAborted();
    // A workflow checks its input once. Its timeout, like an agent's, spans all its waits.
    const { workflow } = task.spec;
    const input =
      task.input && task.kind !== 'workflow'
        ? await validate(task.input, given, { action: `Cannot run "${task.name}"`, root: 'input' })
        : given;
    this.hasValidInput = true;
    if (task.beforeJob) await this.hook('beforeJob', input);
    this.interrupter.throwIfAborted();

    this.inHandler = true;
    const timeout = !workflow && (this.#assignment.timeout ?? task.timeout);
    const returned = await (timeout ? this.#handleWithin(timeout, input) : task.handler(input, this.#context));
    const emitting = Context.outputStored(this.#context);
    if (emitting) await emitting;
    // What a handler returns after its signal fired may be half done.
    this.interrupter.throwIfAborted();
    this.inHandler = false;

    const result = task.output ? await validate(task.output, returned, this.resultPlace()) : returned;
    if (!task.afterJob) return keep(result) as Awaited<T>;
    const kept = await keep(result);
    await this.hook('afterJob', result);
    return kept;
  }

  resultPlace(): { action: string; root: string } {
    return { action: `Cannot keep the result of "${this.#task.name}"`, root: 'result' };
  }

  async hook(name: Hook, value: unknown): Promise<void> {
    try {
      await this.#task[name]?.(value as Error, this.#context);
    } catch (error) {
      this.warn(name, error);
    }
  }

  /** Reports a fault in code of the user's that must not change the job's outcome. */
  warn(source: string, error: unknown): void {
    const warning = `${source} of "${this.#task.name}" threw, and was ignored: ${conceal(messageOf(error))}`;
    this.#context.log.error(warning, error);
    this.#environment.host.report({ token: this.#assignment.token, warning });
  }

  async pauseOthers(delay: number): Promise<void> {
    const request: PauseRequest = { kind: 'pause', delay, rateLimit: this.#task.spec.rateLimit };
    await this.#environment.host.ask(this.#assignment.token, request).catch((error) => this.warn('A pause', error));
  }

  /** Gives a promise if calls that the handler did not await are still under way. */
  unfinishedWrites(): Promise<unknown> | undefined {
    return Context.writes(this.#context);
  }

  async #handleWithin(timeout: number, input: unknown): Promise<unknown> {
    const { host, clock } = this.#environment;
    const token = this.#assignment.inBatch ?? this.#assignment.token;
    const expire = (): void => this.interrupter.abort(new TimeoutError(this.#task.name, timeout));
    host.report({ token, timeout });
    const [startedAt, reallyStartedAt] = [clock.now(), monotonicNow()];
    const cancel = clock.after(timeout, expire);
    try {
      return await this.#task.handler(input, this.#context);
    } finally {
      cancel();
      // A handler that blocks its thread keeps the timer from firing. The clock alone may have jumped, or be a test's.
      if (Math.min(clock.now() - startedAt, monotonicNow() - reallyStartedAt) > timeout) expire();
      host.report({ token, timeout: 0 });
    }
  }
}

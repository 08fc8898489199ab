import { isError } from '../../base/kinds.ts';
import type { JobContext } from '../../contracts/task.ts';
import type { Definition, Handler } from '../../model/tasks/definition.ts';
import { NonRetryableError } from '../../model/tasks/non-retryable-error.ts';
import { attemptOf, jobLog } from '../../worker/attempts/context.ts';

/** A batch handler's second argument. `log` and `progress` go to each of its jobs. */
export interface BatchContext extends Pick<JobContext, 'log' | 'progress' | 'secret'> {
  /** The context of each input's job, in the same order. */
  readonly jobs: readonly JobContext[];
  /** Aborts on a timeout, a shutdown or a lost lease. A cancel of one job leaves the batch running. */
  readonly signal: AbortSignal;
}

type BatchHandler = (inputs: unknown[], ctx: BatchContext) => unknown;

interface Member {
  readonly input: unknown;
  readonly ctx: JobContext;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Batch {
  /** By token, in the order of the claim. Undefined for one that has not come. */
  readonly members: Map<string, Member | undefined>;
  /** The attempts that have neither come nor ended. */
  readonly awaited: Set<string>;
}

/** Calls the user's handler once every attempt of a batch has come to it, or has ended without, as on a bad input. */
export class Gatherer {
  readonly #task: string;
  readonly #handler: BatchHandler;
  /** By the token of each attempt. */
  readonly #batches = new Map<string, Batch>();

  constructor(task: string, handler: BatchHandler) {
    this.#task = task;
    this.#handler = handler;
  }

  readonly gather: NonNullable<Definition['gather']> = (attempts, run) => {
    const tokens = attempts.map(({ token }) => token);
    const batch = { members: new Map(tokens.map((token) => [token, undefined])), awaited: new Set(tokens) };
    for (const token of tokens) this.#batches.set(token, batch);
    return attempts.map((attempt) => run(attempt).finally(() => this.#arrive(attempt.token, undefined)));
  };

  /** A job that comes alone, as in `run()`, is a batch of one. */
  readonly handle: Handler = (input, ctx) =>
    new Promise((resolve, reject) => {
      const member = { input, ctx, resolve, reject };
      if (!this.#arrive(attemptOf(ctx)[0].token, member)) void this.#call([member]);
    });

  /** Gives false if no batch waits for this attempt. */
  #arrive(token: string, member: Member | undefined): boolean {
    const batch = this.#batches.get(token);
    if (!batch) return false;
    this.#batches.delete(token);
    batch.members.set(token, member);
    batch.awaited.delete(token);
    const members = batch.awaited.size === 0 ? [...batch.members.values()].filter((one) => one !== undefined) : [];
    if (members.length > 0) void this.#call(members);
    return true;
  }

  async #call(members: readonly Member[]): Promise<void> {
    try {
      const ctx = contextOf(members.map((member) => member.ctx));
      ctx.signal.throwIfAborted();
      const results = await this.#handler(
        members.map(({ input }) => input),
        ctx,
      );
      // What a handler returns after its signal fired may be half done.
      ctx.signal.throwIfAborted();
      if (results !== undefined && !(Array.isArray(results) && results.length === members.length)) {
        const given = Array.isArray(results) ? `${results.length} results` : 'no array';
        throw new NonRetryableError(
          `"${this.#task}" gave ${given} for ${members.length} inputs. Give one result for each, or nothing.`,
        );
      }
      for (const [at, member] of members.entries())
        member[isError(results?.[at]) ? 'reject' : 'resolve'](results?.[at]);
    } catch (error) {
      for (const member of members) member.reject(error);
    }
  }
}

function contextOf(jobs: readonly JobContext[]): BatchContext {
  const controller = new AbortController();
  for (const { signal } of jobs) {
    if (signal.aborted) controller.abort(signal.reason);
    signal.addEventListener('abort', () => controller.abort(signal.reason));
  }
  return {
    jobs,
    signal: controller.signal,
    secret: (jobs[0] as JobContext).secret,
    log: jobLog((level, message, data) => {
      for (const { log } of jobs) log[level](message, data);
    }),
    progress(value) {
      for (const { progress } of jobs) progress(value);
    },
  };
}

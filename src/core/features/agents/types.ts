import type { Duration } from '../../base/options/duration.ts';
import type { JobContext, TaskOptions } from '../../contracts/task.ts';

/** `timeout` spans the whole of the work, and `retries` counts how often it is made anew or taken up again. */
export interface AgentOptions<Input = unknown>
  extends Omit<TaskOptions<Input>, 'rateLimit' | 'cache' | 'beforeJob' | 'interruptible'> {
  /** The time between two polls of the service. Default `'5s'`. */
  readonly interval?: Duration | undefined;
  /** For each call to the service. Default `'30s'`. */
  readonly callTimeout?: Duration | undefined;
}

/** The second argument of each call. Its `signal` also aborts at `callTimeout`. */
export interface AgentContext<Input = unknown> extends Omit<JobContext, 'checkpoint' | 'delay' | 'emit'> {
  readonly input: Input;
  /** The same on every try, so that the service can ignore repeats. Only work that has ended gets a new one. */
  readonly key: string;
}

export type AgentStatus<Result = unknown> =
  | { readonly state: 'running'; readonly progress?: unknown }
  | { readonly state: 'succeeded'; readonly result?: Result }
  | { readonly state: 'failed'; readonly error?: unknown };

/** Work that a service does in its own time. */
export interface AgentService<Input = unknown, Handle = unknown, Result = unknown> {
  /** Starts the work, and gives any value that names it and can be stored. */
  create(input: Input, ctx: AgentContext<Input>): Handle | Promise<Handle>;
  get(handle: Handle, ctx: AgentContext<Input>): AgentStatus<Result> | Promise<AgentStatus<Result>>;
  /** Stops the work, after a cancel or a timeout. */
  delete?(handle: Handle, ctx: AgentContext<Input>): unknown;
}

/** Work that a service does within one call. */
export interface AgentAction<Input = unknown, Result = unknown> {
  do(input: Input, ctx: AgentContext<Input>): Result | Promise<Result>;
}

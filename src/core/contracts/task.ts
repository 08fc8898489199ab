import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Duration } from '../base/options/duration.ts';
import type { JobHandle } from './job.ts';
import type { CallOptions, JobOptions, LocalCallOptions, MapOptions, Meta } from './job-options.ts';
import type { Schedule, ScheduleOptions } from './schedule.ts';

/** Something that, when it changes, must end a task's cache hits. A function runs once in each worker thread. */
export type CachePolicy =
  | 'body'
  | 'modules'
  | 'packages'
  | { readonly salt: string }
  | ((task: { readonly name: string }) => string | Promise<string>);

export interface CacheOptions {
  /** Change it to start afresh. */
  readonly version?: string | number;
  /** Default `['body', 'modules']`. */
  readonly policies?: readonly CachePolicy[];
  /** Fields of the input that do not count. */
  readonly ignore?: readonly string[];
  /** How long an entry lasts. By default, until it is cleared. */
  readonly ttl?: Duration;
  /** Whether one job computes while its twins wait. Default true. */
  readonly serialize?: boolean;
}

export interface LimitOptions {
  readonly limit: number;
  /** Makes one limit for each value of this field of the input, or with `'$subject'` for each subject. */
  readonly by?: string;
  /** Tasks that give the same name share the limit. */
  readonly name?: string;
}

export interface TaskOptions<Input = unknown> extends JobOptions {
  /** Stored with every job, so it must not change while jobs exist. */
  readonly name: string;
  readonly description?: string;
  /** Given to each job of the task. */
  readonly tags?: readonly string[];
  /** The wait before a retry, after this many failures. By default it doubles from 1 s to 1 h, with jitter. */
  readonly backoff?: Duration | ((attempt: number, error: Error) => Duration);
  /** Whether an error deserves a retry. By default every error does. */
  retryOn?(error: Error): boolean | Promise<boolean>;
  /** False means at most once: an interrupted job fails instead of running again. Default true. */
  readonly interruptible?: boolean;
  /** True holds the job while the device is offline, spending no attempts. */
  readonly online?: boolean;
  /** The most jobs that run at once, over all workers. */
  readonly concurrency?: number | LimitOptions;
  /** The most attempts that start in any span of `per`, over all workers. */
  readonly rateLimit?: LimitOptions & { readonly per: Duration };
  /** Within one priority, the values of `by` take turns. It is a field of the input, or `'$subject'`. */
  readonly fair?: { readonly by: string };
  /** Reuses a successful result for the same code and input. */
  readonly cache?: boolean | CacheOptions;
  /** Started once when a job has failed for good, with a `FailedJob`. */
  readonly onFailure?: AnyTask;
  /** Started once when a job has succeeded, with a `SucceededJob`. */
  readonly onSuccess?: AnyTask;
  /** Runs before each attempt. A hook that throws is logged and changes nothing. */
  beforeJob?(input: Input, ctx: JobContext): unknown;
  /** Runs after an attempt that succeeded. */
  afterJob?(result: unknown, ctx: JobContext): unknown;
  /** Runs after each attempt that failed. */
  onError?(error: Error, ctx: JobContext): unknown;
}

/** The input of the task that `onFailure` names. */
export interface FailedJob<Input = unknown> {
  readonly id: string;
  readonly task: string;
  readonly input: Input;
  readonly error: Error;
}

/** The input of the task that `onSuccess` names. */
export interface SucceededJob<Input = unknown, Result = unknown> {
  readonly id: string;
  readonly task: string;
  readonly input: Input;
  readonly result: Result;
}

/** The options that shape a task's types. */
export interface TypedOptions<InputSchema, OutputSchema, Stored> {
  /** Any Standard Schema. It is checked at enqueue and on the worker, and a transform takes effect once. */
  readonly input?: InputSchema;
  /** Any Standard Schema. A result that does not fit fails the job. */
  readonly output?: OutputSchema;
  /** With false, the result is dropped and `result()` gives undefined. Default true. */
  readonly storeResult?: Stored;
}

export interface EmitOptions<ChunkSchema> {
  /** Any Standard Schema, for each value of `ctx.emit`. */
  readonly emits?: ChunkSchema;
}

export interface RunOptions {
  readonly signal?: AbortSignal | undefined;
  readonly meta?: Meta | undefined;
  readonly subject?: string | undefined;
  /** What `ctx.secret` gives, by name. By default it asks the open app. */
  readonly secrets?: Readonly<Record<string, string>> | undefined;
}

/** Writes to the job's log. Called directly, it is `info`. */
export interface JobLog {
  (message: string, data?: unknown): void;
  debug(message: string, data?: unknown): void;
  info(message: string, data?: unknown): void;
  warn(message: string, data?: unknown): void;
  error(message: string, data?: unknown): void;
}

/** Where a job has got to, for its next attempt. It goes when the job succeeds. */
export interface Checkpoint {
  /** The last value written, by this attempt or an earlier one. */
  read<Value = unknown>(): Value | undefined;
  /** Resolves once the value is durable. It rejects if this attempt is no longer the job's. */
  write(value: unknown): Promise<void>;
}

/** A handler's second argument. Its members can be destructured. */
export interface JobContext<Chunk = unknown> {
  readonly id: string;
  /** From 1. An interruption or a `RetryLater` does not advance it. */
  readonly attempt: number;
  readonly meta: Meta;
  /** On whose behalf it runs. A server sets it from `authorize`, so no client can choose it. */
  readonly subject: string | undefined;
  /** The id of the job that started this one. */
  readonly parent: string | undefined;
  /** The id of its furthest ancestor, or its own. */
  readonly root: string;
  /** Aborts on a timeout, a cancel, a shutdown or a lost lease. Its `reason` says which. */
  readonly signal: AbortSignal;
  /** Publishes any value that can be stored. Rapid calls are merged, and the last wins. */
  readonly progress: (value: unknown) => void;
  /** Adds any value that can be stored to the job's output. It waits only while its buffer is full. */
  emit(value: Chunk): Promise<void>;
  readonly log: JobLog;
  readonly checkpoint: Checkpoint;
  /** From the environment or the secrets folder. From then on, it is hidden in logs and errors. */
  readonly secret: (name: string) => string;
  /** Starts a job that inherits `meta` and `subject`, and has this one as its parent. It resolves once that job is stored. */
  readonly delay: Delay<{ readonly id: string }>;
}

interface Delay<Started> {
  <Input>(task: TaskRef<Input, unknown>, ...call: Call<NoInfer<Input>, LocalCallOptions>): Promise<Started>;
  (name: string, input?: unknown, options?: LocalCallOptions): Promise<Started>;
}

/** The input may be left out where the task takes none. */
export type Call<Input, Options = CallOptions> = undefined extends Input
  ? [input?: Input, options?: Options]
  : [input: Input, options?: Options];

/** What is left to give once the fields `Bound` have values. Those may still be overridden. */
export type Unbound<Input, Bound extends keyof Input> = Omit<Input, Bound> &
  Partial<Pick<Input, Bound>> extends infer Rest
  ? { [Field in keyof Rest]: Rest[Field] } | (Record<never, never> extends Rest ? undefined : never)
  : never;

/** A way to start jobs of a task, with or without its handler. */
export interface TaskRef<Input = unknown, Result = unknown, Chunk = unknown> {
  readonly name: string;
  /** Starts a job on the one open app. It resolves once the job is stored. */
  delay(...call: Call<Input>): Promise<JobHandle<Result, Input, Chunk>>;
  /** Starts one job per input on the one open app. If any input is refused, none is stored. */
  map(inputs: Iterable<Input>, options?: MapOptions): Promise<JobHandle<Result, Input, Chunk>[]>;
  /** Starts jobs at set times, on the one open app. */
  schedule(input: Input, when: ScheduleOptions): Promise<Schedule<Input>>;
  /** The same task with some input fields bound. */
  partial<Bound extends keyof Input>(fixed: Pick<Input, Bound>): TaskRef<Unbound<Input, Bound>, Result, Chunk>;
}

/** `Output` is what the handler gives, and `Result` what is stored of it. */
export interface Task<Input = unknown, Output = unknown, Result = Output, Chunk = unknown>
  extends TaskRef<Input, Result, Chunk> {
  readonly description: string | undefined;
  readonly tags: readonly string[];
  /** Runs the handler in place, once, with no store. */
  run(...call: Call<Input, RunOptions>): Promise<Output>;
  partial<Bound extends keyof Input>(fixed: Pick<Input, Bound>): Task<Unbound<Input, Bound>, Output, Result, Chunk>;
}

/** Any task or reference, whatever its types. */
export interface AnyTask {
  readonly name: string;
  delay(...call: never): Promise<JobHandle>;
}

/** An array of tasks, or a module whose exports include some. */
export type Tasks = readonly AnyTask[] | Readonly<Record<string, unknown>>;

export type InputOf<T extends AnyTask> =
  Awaited<ReturnType<T['delay']>> extends JobHandle<unknown, infer Input> ? Input : never;

export type ResultOf<T extends AnyTask> =
  Awaited<ReturnType<T['delay']>> extends JobHandle<infer Result, unknown> ? Result : never;

export type ChunkOf<T extends AnyTask> =
  Awaited<ReturnType<T['delay']>> extends JobHandle<unknown, unknown, infer Chunk> ? Chunk : never;

export type SchemaInput<Schema, Otherwise> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferInput<Schema>
  : Otherwise;

export type SchemaOutput<Schema, Otherwise> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Schema>
  : Otherwise;

export type Returns<OutputSchema> =
  SchemaInput<OutputSchema, unknown> | PromiseLike<SchemaInput<OutputSchema, unknown>>;

/** The task that a definition with these options, and with a handler from `Input` to `Output`, gives. */
export type TaskOf<InputSchema, OutputSchema, Stored, Input, Output, ChunkSchema = undefined> = Task<
  SchemaInput<InputSchema, Input>,
  SchemaOutput<OutputSchema, Output>,
  Stored extends false ? undefined : SchemaOutput<OutputSchema, Output>,
  SchemaOutput<ChunkSchema, unknown>
>;

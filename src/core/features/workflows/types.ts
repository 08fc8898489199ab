import type { Duration } from '../../base/options/duration.ts';
import type { ChildMapOptions, ChildOptions, LocalCallOptions, Meta } from '../../contracts/job-options.ts';
import type { Call, JobLog, TaskOptions, TaskRef } from '../../contracts/task.ts';

/** A task's options, but for those that make no sense over many wakes. `timeout` spans the whole run, waits included. */
export type WorkflowOptions = Omit<TaskOptions, 'rateLimit' | 'beforeJob' | 'interruptible'>;

/** An item's result, which can be null only if the options let items fail. */
export type Mapped<Result, Options> = 'minSuccessRatio' extends keyof Options ? Result | null : Result;

/** An eager workflow's second argument. Its members can be destructured. */
export interface WorkflowContext<Chunk = unknown> {
  readonly id: string;
  readonly meta: Meta;
  readonly subject: string | undefined;
  /** The id of the job that started this one. */
  readonly parent: string | undefined;
  /** The id of its furthest ancestor, or its own. */
  readonly root: string;
  /** Aborts when the run is cancelled or times out. */
  readonly signal: AbortSignal;
  /** These two are silent while the code is replayed. */
  readonly log: JobLog;
  progress(value: unknown): void;
  /** Adds to the job's output. A replay adds nothing twice. */
  emit(value: Chunk): Promise<void>;

  /** Runs a task or workflow as a child job. If that fails, it rejects with `JobFailedError`. */
  call<Input, Result>(target: TaskRef<Input, Result>, ...call: Call<NoInfer<Input>, ChildOptions>): Promise<Result>;
  call(name: string, input?: unknown, options?: ChildOptions): Promise<unknown>;

  /** Runs one child job per input, and gives their results in order. */
  map<Input, Result, Options extends ChildMapOptions = Record<never, never>>(
    target: TaskRef<Input, Result>,
    inputs: Iterable<NoInfer<Input>>,
    options?: Options,
  ): Promise<Mapped<Result, Options>[]>;
  map(name: string, inputs: Iterable<unknown>, options?: ChildMapOptions): Promise<unknown[]>;

  /** Starts a child job that the run does not wait for, and that outlives it. */
  delay<Input>(
    target: TaskRef<Input, unknown>,
    ...call: Call<NoInfer<Input>, LocalCallOptions>
  ): Promise<{ readonly id: string }>;
  delay(name: string, input?: unknown, options?: LocalCallOptions): Promise<{ readonly id: string }>;

  /** Runs a function here and records its outcome, which a replay gets without running it. It must not use `ctx`. */
  step<Result>(
    name: string,
    run: (step: { readonly signal: AbortSignal; readonly attempt: number }) => Result,
    options?: Pick<TaskOptions, 'retries' | 'backoff'>,
  ): Promise<Awaited<Result>>;
  sleep(duration: Duration): Promise<void>;
  /** Gives the value of the next `job.send(name, value)`, or rejects with `WaitTimeoutError`. */
  waitFor<Value = unknown>(name: string, options?: { readonly timeout?: Duration | undefined }): Promise<Value>;

  /** The time of the last thing that the run heard of, in epoch milliseconds. It is the same on replay. */
  now(): number;
  /** From 0 up to 1, and the same on replay. It is not fit for secrets. */
  random(): number;
  /** False in a run that passed this point before the code had this call, and otherwise true. */
  patched(id: string): boolean;
  /** Ends this run of the code, and starts the same job over with this input and an empty history. */
  continueAsNew(input?: unknown): Promise<never>;
}

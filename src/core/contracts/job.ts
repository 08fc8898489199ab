import type { Observable } from 'rxjs';
import type { Duration, Instant } from '../base/options/duration.ts';
import type { Graph } from './graph.ts';
import type { Meta } from './job-options.ts';
import type { JobState } from './job-state.ts';
import type { LogLevel } from './logger.ts';

/** Times are epoch milliseconds, by the store's clock. */
export interface AttemptSnapshot {
  readonly number: number;
  readonly startedAt: number;
  /** Undefined while it runs. */
  readonly endedAt: number | undefined;
  readonly error: Error | undefined;
}

/** A job at one moment. Times are epoch milliseconds, by the store's clock. */
export interface JobSnapshot<Result = unknown, Input = unknown> {
  readonly id: string;
  readonly task: string;
  readonly queue: string;
  readonly state: JobState;
  readonly priority: number;
  /** The last 100, oldest first. A run that was interrupted or postponed is not an attempt. */
  readonly attempts: readonly AttemptSnapshot[];
  /** How often a crash, a closed tab or a shutdown cut it short. */
  readonly interruptions: number;
  readonly progress: unknown;
  readonly input: Input;
  readonly result: Result | undefined;
  /** Its result came from the cache, and its handler did not run. */
  readonly cached: boolean;
  /** Why it failed, once it has. */
  readonly error: Error | undefined;
  readonly createdAt: number;
  /** When it falls due, while it is scheduled. */
  readonly runAt: number | undefined;
  readonly finishedAt: number | undefined;
  readonly meta: Meta;
  readonly tags: readonly string[];
  /** The id of the job that started it. */
  readonly parent: string | undefined;
  /** The id of its furthest ancestor, or its own. */
  readonly root: string;
  /** The `key` of the step of its parent that waits for it. */
  readonly step: string | undefined;
  /** On whose behalf it runs. */
  readonly subject: string | undefined;
  /** The version of registered code that it runs on, if any. */
  readonly version: string | undefined;
  /** The id of the failed job that holds its group. */
  readonly blockedBy: string | undefined;
  /** In bytes, while an outbox has sent only part of a large input. */
  readonly upload: { readonly sent: number; readonly total: number } | undefined;
  /** For a job of an outbox: where it runs or ran, once that is settled. */
  readonly ranOn: 'server' | 'device' | undefined;
}

/** One operation of a workflow's run. Times are epoch milliseconds, by the store's clock. */
export interface RunStep {
  readonly key: string;
  readonly kind: 'call' | 'map' | 'delay' | 'step' | 'sleep' | 'waitFor';
  /** Of its task, step or signal. */
  readonly name: string;
  /** Its id in the run's graph. */
  readonly node: string | undefined;
  readonly state: 'running' | 'waiting' | 'succeeded' | 'failed' | 'cancelled';
  readonly startedAt: number;
  readonly endedAt: number | undefined;
  /** Of a map. */
  readonly items: { readonly total: number; readonly succeeded: number; readonly failed: number } | undefined;
}

export interface RunHistory {
  /** The graph that this run follows, if it is of that form. */
  readonly graph: Graph | undefined;
  /** In the order that they began. */
  readonly steps: RunStep[];
}

export interface LogLine {
  readonly time: number;
  readonly level: LogLevel;
  readonly message: string;
  readonly attempt: number;
  readonly data: unknown;
}

export interface ResultOptions {
  /** Past it, the wait rejects with `WaitTimeoutError`. The job goes on. */
  readonly timeout?: Duration | undefined;
  /** Ends the wait with the signal's reason. The job goes on. */
  readonly signal?: AbortSignal | undefined;
}

export interface JobChanges<Input = unknown> {
  readonly input?: Input | undefined;
  readonly priority?: number | undefined;
  /** Not before this time. One that has passed makes it ready now. */
  readonly at?: Instant | undefined;
}

/** One value of `ctx.emit`. */
export interface OutputChunk<Value = unknown> {
  /** From 0. It steps back if the handler starts again, and the chunks from there on are then void. */
  readonly index: number;
  readonly value: Value;
}

export interface OutputOptions {
  /** The index to start at. Default 0. */
  readonly from?: number | undefined;
  /** Ends the wait for a chunk with the signal's reason. The job goes on. */
  readonly signal?: AbortSignal | undefined;
}

export interface JobHandle<Result = unknown, Input = unknown, Chunk = unknown> {
  readonly id: string;
  /**
   * The present snapshot, then changes made by any tab or process, never an older one after a newer.
   * It completes after a final state, and errors with `JobNotFoundError` if there is no such job.
   */
  readonly state$: Observable<JobSnapshot<Result, Input>>;
  /** Like `state$`, but it stays open after a final state, so it sees a later `retry()`. */
  readonly live$: Observable<JobSnapshot<Result, Input>>;
  /** Every chunk from the first on, and then the rest live. It completes after the last, once the job has ended in any way. */
  readonly output$: Observable<OutputChunk<Chunk>>;
  /** The same, read only as fast as it is used. */
  output(options?: OutputOptions): AsyncIterableIterator<OutputChunk<Chunk>>;
  get(): Promise<JobSnapshot<Result, Input> | undefined>;
  /** Rejects with `JobFailedError`, `JobCancelledError`, `JobNotFoundError` or `WaitTimeoutError`. */
  result(options?: ResultOptions): Promise<Result>;
  /**
   * Gives false if the job had already finished. A running handler's signal aborts.
   * A workflow first gets to clean up, unless `force` is set.
   */
  cancel(options?: { readonly force?: boolean | undefined }): Promise<boolean>;
  /**
   * Runs a failed or cancelled job again, with a fresh set of retries. It keeps its checkpoint, or as a
   * workflow the steps that succeeded, unless it is to run `from` the start.
   */
  retry(options?: { readonly from?: 'start' | undefined }): Promise<void>;
  /**
   * Changes a job that waits to start or to be retried, or one that has failed and holds its group.
   * Gives false for any other, and for one that a server may have.
   */
  update(changes: JobChanges<Input>): Promise<boolean>;
  /** Cancels it by force if need be, and removes it with all that it has stored, and its children. False if there was none. */
  delete(): Promise<boolean>;
  /** Sends a workflow a signal, which is kept until it waits for one of that name. The same `id` again changes nothing. */
  send(name: string, value?: unknown, options?: { readonly id?: string | undefined }): Promise<void>;
  logs(): Promise<LogLine[]>;
  /** What a workflow has done so far. Any other job has no steps. */
  history(): Promise<RunHistory>;
  /** Says in a sentence what the job is doing, or why it is not running. It is for people: its wording may change. */
  explain(): Promise<string>;
}

export interface CountFilter {
  readonly task?: string | undefined;
  readonly queue?: string | undefined;
  readonly subject?: string | undefined;
}

export interface JobFilter extends CountFilter {
  readonly state?: JobState | readonly JobState[] | undefined;
  readonly tag?: string | undefined;
  readonly parent?: string | undefined;
  /** That job and all its descendants. */
  readonly root?: string | undefined;
  /** Created at this time or later. */
  readonly since?: Instant | undefined;
  /** Created before this time. */
  readonly until?: Instant | undefined;
  /** From 1 to 10,000. Default 50. */
  readonly limit?: number | undefined;
  /** False leaves out inputs and results, which are then not read. */
  readonly values?: boolean | undefined;
  /** From the page before. */
  readonly cursor?: string | undefined;
}

/** Which jobs to change. No field may be undefined, so that a slip cannot widen it. */
export type BulkFilter = {
  readonly [Field in Exclude<keyof JobFilter, 'limit' | 'values' | 'cursor'>]?: NonNullable<JobFilter[Field]>;
} & {
  /** At most 1,000. */
  readonly ids?: readonly string[];
  /** Needed if there is no other field. */
  readonly all?: true;
};

export interface BulkOptions {
  /** Changes nothing, and gives the number of jobs that match and are in a state for it. */
  readonly dryRun?: boolean | undefined;
  /** Stops it after the batch under way, with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Gets the number so far, after each batch. */
  readonly onProgress?: ((changed: number) => void) | undefined;
}

export interface JobPage {
  /** Newest first. */
  readonly jobs: JobSnapshot[];
  /** Undefined on the last page. */
  readonly cursor: string | undefined;
}

export type JobCounts = Record<JobState, number>;

export type PendingFilter = Omit<JobFilter, 'state' | 'limit' | 'values' | 'cursor'>;

export interface PendingOptions {
  /** Also lists the failed jobs, so that a view can offer to mend or drop them. */
  readonly failed?: boolean | undefined;
  /**
   * Called with jobs that have succeeded, to bring the view's own data up to date. They stay in the list until it has
   * resolved, so the view never shows the data without them. After a rejection it is called again.
   */
  readonly refresh?: ((succeeded: JobSnapshot[]) => unknown) | undefined;
}

export interface Jobs {
  list(filter?: JobFilter): Promise<JobPage>;
  /** Emits the page now and whenever it changes. */
  list$(filter?: JobFilter): Observable<JobPage>;
  /** Emits all the unfinished jobs with their inputs, oldest first, now and whenever they change. */
  pending$(filter?: PendingFilter, options?: PendingOptions): Observable<JobSnapshot[]>;
  counts(filter?: CountFilter): Promise<JobCounts>;
  /** Emits the counts now and whenever they change. */
  counts$(filter?: CountFilter): Observable<JobCounts>;
  /** These three do as a handle does, to the jobs that match and exist now, oldest first. Each gives the number changed. */
  retry(filter: BulkFilter, options?: BulkOptions & { readonly from?: 'start' | undefined }): Promise<number>;
  cancel(filter: BulkFilter, options?: BulkOptions & { readonly force?: boolean | undefined }): Promise<number>;
  delete(filter: BulkFilter, options?: BulkOptions): Promise<number>;
}

export interface QueueInfo {
  readonly name: string;
  readonly paused: boolean;
  /** The jobs that wait to start: scheduled and queued. */
  readonly size: number;
  readonly counts: JobCounts;
  /** For how many milliseconds its oldest queued job has been ready to start. Zero if it has none. */
  readonly longestWait: number;
}

export interface Queues {
  /** The queues that have jobs or are paused, by name. */
  list(): Promise<QueueInfo[]>;
  /** The jobs that wait to start: scheduled and queued. */
  size(queue?: string): Promise<number>;
  /** No worker claims from the queue until it is resumed. Running jobs finish. */
  pause(queue?: string): Promise<void>;
  resume(queue?: string): Promise<void>;
  /** Cancels the jobs that wait to start, and gives their number. */
  clear(queue?: string): Promise<number>;
}

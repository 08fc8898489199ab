import type { Duration, Instant } from '../base/options/duration.ts';

export type Meta = Record<string, unknown>;

/** How long a finished job is kept. By default 7 days if it succeeded, else 30. */
export type KeepOption =
  Duration | { readonly succeeded?: Duration; readonly failed?: Duration; readonly cancelled?: Duration };

/** What a task sets and a call may override. */
export interface JobOptions {
  /** Default `'default'`. */
  readonly queue?: string | undefined;
  /** Higher runs first, then oldest first. Default 0. */
  readonly priority?: number | undefined;
  /** Further attempts after the first fails. Default 0. */
  readonly retries?: number | undefined;
  /** Counted from the handler's start. Past it, the attempt fails with `TimeoutError`. */
  readonly timeout?: Duration | undefined;
  /** A job that has not started this long after it was due fails with `ExpiredError`. */
  readonly expires?: Duration | undefined;
  readonly keep?: KeepOption | undefined;
}

export interface GroupOptions {
  readonly name: string;
  /**
   * What this job does to the rest of its group if it fails for good. With `'continue'`, the default, nothing. With
   * `'hold'`, they wait until it is retried or deleted. With `'cancel'`, they are cancelled.
   */
  readonly onFailure?: 'continue' | 'hold' | 'cancel' | undefined;
}

export interface MapOptions extends JobOptions {
  /** Not before this time. */
  readonly at?: Instant | undefined;
  /** Not before this much time has passed. */
  readonly in?: Duration | undefined;
  /** Stored with the job. It reaches `ctx.meta` and child jobs. */
  readonly meta?: Meta | undefined;
  /** Added to the task's own. Lists can filter by them. */
  readonly tags?: readonly string[] | undefined;
  /** Jobs that share it, of any task, run one at a time in enqueue order. One that is retrying keeps its place. */
  readonly group?: string | GroupOptions | undefined;
  /** On whose behalf the job runs. It reaches `ctx.subject` and child jobs, and that subject can reach it on a server. */
  readonly subject?: string | undefined;
  /** Computes anew and replaces the cache's entry, for this job and all that it calls. */
  readonly cache?: 'refresh' | undefined;
  /** Your `pg` client after `BEGIN`, or your ORM's transaction. The job commits or rolls back with your own writes. Await the call first. */
  readonly transaction?: object | undefined;
}

export interface CallOptions extends MapOptions {
  /** Your own id for the job. The same id again gives the stored job and changes nothing. */
  readonly id?: string | undefined;
  /** While an unfinished job of this task has the key, that job is given and nothing changes. */
  readonly unique?: string | undefined;
  /** Runs once `wait` has passed with no other call for the key, or `maxWait` since the first, with the last input. */
  readonly debounce?:
    | { readonly key: string; readonly wait: Duration; readonly maxWait?: Duration | undefined }
    | undefined;
}

export type LocalCallOptions = Omit<CallOptions, 'transaction'>;

/** What a workflow can set for the job of a call. */
export type ChildOptions = Omit<MapOptions, 'transaction'>;

export interface ChildMapOptions extends ChildOptions {
  /** The most items that have a job at once. */
  readonly concurrency?: number | undefined;
  /** The share of items that must succeed, from 0 to 1. Each that fails leaves null. By default all must. */
  readonly minSuccessRatio?: number | undefined;
}

/**
 * What a failed job does to the rest of its group. `return` is a server's form of the other two: it hands back the jobs
 * that an outbox sent ahead, and leaves their fate to that outbox.
 */
export type GroupFailure = 'hold' | 'cancel' | 'return';

/** A job's part in groups and limits. Each text is the id of a semaphore. */
export interface LimitFields {
  readonly group?: string | undefined;
  /**
   * The job has a place in its group. It keeps that after its end, until a worker has let the next member go.
   * A `GroupFailure` says that it has failed, and keeps its place for that.
   */
  readonly inGroup?: true | GroupFailure | undefined;
  /** Where the job holds a slot: in its task's concurrency, or in computing its cache entry. */
  readonly slots?: readonly string[] | undefined;
  /** An attempt has started with the slots, so they are released when it ends. */
  readonly slotsUsed?: true | undefined;
  /** For a fair task: the round in which the job may start, once a worker has given it one. */
  readonly turn?: number | undefined;
  /** The job waits for a slot there. It is queued, but no claim sees it. */
  readonly blockedOn?: string | undefined;
}

import type { JobState } from './job-state.ts';

export type JobEventType =
  | 'enqueued'
  /** It fell due or was woken, or came back unstarted from a worker. */
  | 'queued'
  /** `update()` changed it. */
  | 'updated'
  | 'started'
  | 'progress'
  /** It has emitted more. */
  | 'output'
  /** A workflow has nothing to do until a call, a timer or a signal wakes it. */
  | 'waiting'
  /** A workflow has been asked to clean up and stop. */
  | 'cancelling'
  /** It will run again: after a failure, a `RetryLater` or `retry()`. */
  | 'retrying'
  | 'interrupted'
  | 'succeeded'
  | 'failed'
  | 'cancelled'
  /** Retention or `delete()` removed it. */
  | 'removed';

/** Something happened to a job. More types may be added. */
export interface JobEvent {
  readonly type: JobEventType;
  readonly id: string;
  readonly task: string;
  readonly queue: string;
  /** The job's state afterwards. */
  readonly state: JobState;
  readonly subject?: string | undefined;
}

import type { Job } from '../model/job.ts';
import type { JobState } from './job-state.ts';
import type { Notice } from './queue-store.ts';

export type JobEventType =
  | 'enqueued'
  /** It fell due or was woken, or came back unstarted from a worker. */
  | 'queued'
  | 'started'
  | 'progress'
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
  /** Retention deleted it. */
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

/** What a notice can be about, besides a job. */
export type Topic = 'queues' | 'workers' | 'schedules' | 'code';

/** Events in a row that differ only in their jobs share one notice, which ends with the ids. */
export function addEvent(notices: string[][], type: JobEventType, job: Job): void {
  const { namespace, id, task, queue, state, subject = '' } = job;
  const last = notices.at(-1);
  if (last?.[1] === type && last[2] === task && last[3] === queue && last[4] === state && last[5] === subject)
    last.push(id);
  else notices.push([namespace, type, task, queue, state, subject, id]);
}

export function eventsIn([, type, task, queue, state, subject, ...ids]: Notice): (JobEvent | Topic)[] {
  const events = ids.map((id) => ({ type, id, task, queue, state, subject: subject || undefined }) as JobEvent);
  return task ? events : [type as Topic];
}

import type { JobEvent, JobEventType } from '../../contracts/job-event.ts';
import type { Notice } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';

/** What a notice can be about, besides a job. */
export type Topic = 'queues' | 'workers' | 'schedules' | 'code' | 'pause' | 'holds';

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

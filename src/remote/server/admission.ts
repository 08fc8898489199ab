import type { Job } from '../../core/model/job.ts';
import type { JobRequest } from '../../core/model/job-request.ts';
import { waitingBytesOf } from '../../core/queue/queries/backlog.ts';
import type { Visit } from './route.ts';

/** Calls `write`, which makes these jobs wait, if the caller has room for them. */
export function admitJobs<T>(
  { access, backlogs }: Visit,
  jobs: readonly (Job | JobRequest)[],
  write: () => Promise<T>,
): Promise<T> {
  const bytes = jobs.reduce((sum, job) => sum + waitingBytesOf(job), 0);
  return jobs.length === 0 ? write() : backlogs.admit(access.scope, { jobs: jobs.length, bytes }, write);
}

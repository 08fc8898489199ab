import type { Sending } from '../../../core/model/fields/forwarding.ts';
import type { Job } from '../../../core/model/job.ts';
import type { Assignment } from '../../../core/queue/assignment.ts';

export const jobOf = ({ forwarded }: Assignment): Job & { readonly sending: Sending } => forwarded as never;

/** What the server is told of a job, but for its input. */
export function forwardedBody(assignment: Assignment): object {
  const { id, task, meta } = assignment;
  const { sending, startedAt = 0, priority, tags, subject, overrides, ...job } = jobOf(assignment);
  const { round, afresh, group, sentAt = startedAt } = sending;
  const { retries, timeout, expires, cache } = overrides ?? {};
  const placement = { queue: job.queue === 'default' ? undefined : job.queue, priority: priority || undefined };
  // The server gets what is left of the time, whatever its clock says. A retry by hand does not expire.
  const waited = Math.max(0, startedAt - Math.min(job.queuedAt ?? job.createdAt, sentAt));
  const left = expires && round === 0 && { expires: Math.max(1, expires - waited) };
  const options = { id, ...placement, tags, group, subject, meta, retries, timeout, ...left, ...(cache && { cache }) };
  return { task, options, round, afresh };
}

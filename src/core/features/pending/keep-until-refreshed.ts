import { addToList } from '../../base/maps.ts';
import { Observable } from '../../base/observable.ts';
import { pauseAfter, sleep } from '../../base/time/clock.ts';
import type { JobSnapshot } from '../../contracts/job.ts';
import type { JobEvent } from '../../contracts/job-event.ts';
import type { PendingQuery } from './check-pending.ts';

/** A store or a server. */
export interface PendingSource {
  readonly lists: Observable<JobSnapshot[]>;
  readonly events: Observable<JobEvent>;
  read(id: string): Promise<JobSnapshot | undefined>;
}

/** Applies the `refresh` of `pending$` to the source's lists. */
export function keepUntilRefreshed(
  { lists, events, read }: PendingSource,
  { filter, refresh }: PendingQuery,
): Observable<JobSnapshot[]> {
  if (!refresh) return lists;
  return new Observable((subscriber) => {
    let listed: JobSnapshot[] = [];
    /** The ids in the source's last list. */
    let current = new Set<string>();
    /** The jobs that have ended, and have yet to be refreshed for. */
    const leaving = new Set<string>();
    /** The listed jobs that were deleted without having succeeded, and so need no refresh. */
    const deleted = new Set<string>();
    let isRefreshing = false;

    function drop(ids: readonly string[]): void {
      // One that was retried meanwhile is no longer leaving.
      const gone = new Set(ids.filter((id) => leaving.delete(id)));
      const rest = listed.filter(({ id }) => !gone.has(id));
      if (rest.length === listed.length) return;
      listed = rest;
      subscriber.next(listed);
    }

    /** One call at a time, since a call that began before a job ended may not have its effect. */
    async function refreshAll(): Promise<void> {
      isRefreshing = true;
      for (let failures = 0; leaving.size > 0 && !subscriber.closed; ) {
        try {
          const ids = [...leaving];
          const jobs = await Promise.all(ids.map(read));
          // A job with a short `keep` may have succeeded and gone, so a missing one calls for a refresh too.
          const mayHaveLanded = jobs.map((job) => !job || (job.state === 'succeeded' && matches(job, filter)));
          drop(ids.filter((_, at) => !mayHaveLanded[at]));
          const succeeded = jobs.flatMap((job, at) => (job && mayHaveLanded[at] ? job : []));
          if (mayHaveLanded.includes(true) && !subscriber.closed) await refresh?.(succeeded);
          drop(ids.filter((_, at) => mayHaveLanded[at]));
          failures = 0;
        } catch {
          await sleep(pauseAfter(++failures));
        }
      }
      isRefreshing = false;
    }

    function onEvent(event: JobEvent): void {
      if (event.type === 'removed' && event.state !== 'succeeded') {
        if (current.has(event.id)) deleted.add(event.id);
        else drop([event.id]);
      }
      const isOwn = (['task', 'queue', 'subject'] as const).every(
        (name) => (filter[name] ?? event[name]) === event[name],
      );
      // A quick job may begin and end between two lists.
      if (event.type !== 'succeeded' || !isOwn || current.has(event.id)) return;
      leaving.add(event.id);
      if (!isRefreshing) void refreshAll();
    }
    subscriber.add(events.subscribe({ next: onEvent, error: () => {} }));

    return lists.subscribe({
      next(jobs) {
        current = new Set(jobs.map(({ id }) => id));
        for (const { id } of listed) if (!current.has(id) && !deleted.delete(id)) leaving.add(id);
        for (const id of current) leaving.delete(id);
        listed = merged(listed, jobs, leaving);
        subscriber.next(listed);
        if (!isRefreshing) void refreshAll();
      },
      error: (error) => subscriber.error(error),
      complete: () => subscriber.complete(),
    });
  });
}

function matches({ tags, parent, root, createdAt }: JobSnapshot, filter: PendingQuery['filter']): boolean {
  const { tag, since = -Infinity, until = Infinity } = filter;
  const isRelated = (filter.parent ?? parent) === parent && (filter.root ?? root) === root;
  return isRelated && (!tag || tags.includes(tag)) && createdAt >= since && createdAt < until;
}

/** The new list, with each leaving job after the one that it followed in the old. Times cannot tell, if the clock was set. */
function merged(old: readonly JobSnapshot[], jobs: JobSnapshot[], leaving: ReadonlySet<string>): JobSnapshot[] {
  const following = new Map<string | undefined, JobSnapshot[]>();
  let previous: string | undefined;
  for (const job of old) {
    if (leaving.has(job.id)) addToList(following, previous, job);
    else previous = job.id;
  }
  return [...(following.get(undefined) ?? []), ...jobs.flatMap((job) => [job, ...(following.get(job.id) ?? [])])];
}

import { addToList } from '../../base/maps.ts';
import { Observable } from '../../base/observable.ts';
import { aFunction, type Check, checkOptions } from '../../base/options/check-options.ts';
import { pauseAfter, sleep } from '../../base/time/clock.ts';
import type { JobSnapshot, PendingOptions } from '../../contracts/job.ts';

type Refresh = NonNullable<PendingOptions['refresh']>;
type JobReader = (id: string) => Promise<JobSnapshot | undefined>;

/** Applies the options of `pending$` to the lists of unfinished jobs, whether of a store or of a server. */
export function keepUntilRefreshed(
  unfinished: Observable<JobSnapshot[]>,
  read: JobReader,
  options: unknown,
): Observable<JobSnapshot[]> {
  return new Observable((subscriber) => {
    const { refresh } = checkOptions(options, 'jobs.pending$()', { refresh: aFunction as Check<Refresh> });
    if (!refresh) return unfinished.subscribe(subscriber);
    let listed: JobSnapshot[] = [];
    /** The jobs that have left the list of unfinished ones, and are still shown. */
    const leaving = new Set<string>();
    let isRefreshing = false;

    function drop(ids: ReadonlySet<string>): void {
      // One that was retried meanwhile is no longer leaving.
      const rest = listed.filter(({ id }) => !(ids.has(id) && leaving.delete(id)));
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
          const mayHaveLanded = ids.filter((_, at) => (jobs[at]?.state ?? 'succeeded') === 'succeeded');
          drop(new Set(ids.filter((id) => !mayHaveLanded.includes(id))));
          const succeeded = jobs.flatMap((job) => (job?.state === 'succeeded' ? job : []));
          if (mayHaveLanded.length > 0 && !subscriber.closed) await refresh?.(succeeded);
          drop(new Set(mayHaveLanded));
          failures = 0;
        } catch {
          await sleep(pauseAfter(++failures));
        }
      }
      isRefreshing = false;
    }

    return unfinished.subscribe({
      next(jobs) {
        const current = new Map(jobs.map((job) => [job.id, job]));
        for (const { id } of listed) if (!current.has(id)) leaving.add(id);
        for (const id of current.keys()) leaving.delete(id);
        listed = merged(listed, jobs, leaving);
        subscriber.next(listed);
        if (!isRefreshing) void refreshAll();
      },
      error: (error) => subscriber.error(error),
      complete: () => subscriber.complete(),
    });
  });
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

import { catchError, combineLatest, EMPTY, ignoreElements, map, merge, type Observable, tap, timer } from 'rxjs';
import type { JobCounts } from '../../../../core/contracts/job.ts';
import { useDashboard } from '../../state/context.ts';
import { useLive, usePoll } from '../../state/hooks.ts';
import type { DashboardSource } from '../../state/types.ts';

export const BUCKET = 2000;
export const BUCKETS = 60;

export type Ends = Record<'succeeded' | 'failed', number>;

export interface JobStats {
  readonly counts: JobCounts | undefined;
  /** The jobs that ended in each bucket of time, oldest first. */
  readonly buckets: readonly Ends[];
  /** Why the source cannot be read at the moment. */
  readonly error: Error | undefined;
}

/** Events can be missed, and retention takes from the counts, so each bucket gets the larger of the two. */
function statsOf({ jobs, events$ }: DashboardSource): Observable<Omit<JobStats, 'error'>> {
  const buckets = new Map<number, { events: Ends; growth: Ends }>();
  const present = (): number => Math.floor(Date.now() / BUCKET);
  const add = (way: 'events' | 'growth', end: keyof Ends, amount: number): void => {
    const bucket = buckets.get(present()) ?? {
      events: { succeeded: 0, failed: 0 },
      growth: { succeeded: 0, failed: 0 },
    };
    bucket[way][end] += amount;
    buckets.set(present(), bucket);
  };
  let last: JobCounts | undefined;
  const counts$ = jobs.counts$().pipe(
    tap((counts) => {
      for (const end of ['succeeded', 'failed'] as const)
        add('growth', end, Math.max(0, counts[end] - (last ?? counts)[end]));
      last = counts;
    }),
  );
  const heard$ = events$.pipe(
    tap(({ type }) => (type === 'succeeded' || type === 'failed') && add('events', type, 1)),
    catchError(() => EMPTY),
    ignoreElements(),
  );

  function series(): Ends[] {
    for (const key of buckets.keys()) if (key <= present() - BUCKETS) buckets.delete(key);
    const totals = { events: { succeeded: 0, failed: 0 }, growth: { succeeded: 0, failed: 0 } };
    return Array.from({ length: BUCKETS }, (_, at) => {
      const bucket = buckets.get(present() - BUCKETS + 1 + at);
      // Running totals are compared, since a count may arrive a bucket later than the events that it counts.
      const growth = (end: keyof Ends): number => {
        const before = Math.max(totals.events[end], totals.growth[end]);
        for (const way of ['events', 'growth'] as const) totals[way][end] += bucket?.[way][end] ?? 0;
        return Math.max(totals.events[end], totals.growth[end]) - before;
      };
      return { succeeded: growth('succeeded'), failed: growth('failed') };
    });
  }
  return merge(
    heard$,
    combineLatest([counts$, timer(0, BUCKET)]).pipe(map(([counts]) => ({ counts, buckets: series() }))),
  );
}

export function useJobStats(): JobStats {
  const { source } = useDashboard();
  const { value, error } = useLive(() => statsOf(source));
  // A stream reports no error while a server or a store is unavailable, so a poll checks for that.
  const health = usePoll(() => source.jobs.counts({ task: '-' }), '', 3000);
  return { counts: value?.counts, buckets: value?.buckets ?? [], error: error ?? health.error };
}

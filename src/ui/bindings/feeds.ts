// What the bindings of every framework show, as observables that never error.

import { catchError, defer, map, type Observable, of } from 'rxjs';
import type { App } from '../../core/contracts/app.ts';
import type {
  CountFilter,
  JobCounts,
  JobFilter,
  JobHandle,
  JobSnapshot,
  PendingFilter,
  PendingOptions,
} from '../../core/contracts/job.ts';
import { followedOutput, NO_OUTPUT, type OutputView } from './followed-output.ts';

/** An app, or a client from `connect`. */
export type JobSource = Pick<App, 'delay' | 'job' | 'jobs'>;

interface Loading {
  /** The first answer has not come yet. */
  readonly loading: boolean;
  /** Why it cannot be read. A job's own failure is `job.error`. */
  readonly error: Error | undefined;
}

export interface JobView<Result = unknown, Input = unknown> extends Loading {
  readonly job: JobSnapshot<Result, Input> | undefined;
}

export interface JobsView extends Loading {
  readonly jobs: readonly JobSnapshot[];
  readonly cursor: string | undefined;
}

export interface PendingView<Result = unknown, Input = unknown> extends Loading {
  /** Oldest first. */
  readonly jobs: readonly JobSnapshot<Result, Input>[];
}

export interface CountsView extends Loading {
  readonly counts: JobCounts | undefined;
}

/** What to show at first, and then what follows. */
export interface Feed<View> {
  readonly initial: View;
  readonly views: Observable<View> | undefined;
}

function feedOf<Data extends object>(
  empty: Data,
  loading: boolean,
  data: (() => Observable<Data>) | undefined,
): Feed<Data & Loading> {
  const failed = (error: unknown): Observable<Data & Loading> =>
    of({ ...empty, loading: false, error: error as Error });
  const initial = { ...empty, loading, error: undefined };
  try {
    const loaded = data?.().pipe(map((one) => ({ ...one, loading: false, error: undefined })));
    return { initial, views: loaded?.pipe(catchError(failed)) };
  } catch (error) {
    return { initial, views: failed(error) };
  }
}

export function jobFeed(source: JobSource | undefined, given: JobHandle | string | null | undefined): Feed<JobView> {
  const live = typeof given === 'string' ? source && (() => source.job(given).live$) : given && (() => given.live$);
  const data = given && live ? () => live().pipe(map((job) => ({ job }))) : undefined;
  return feedOf<Pick<JobView, 'job'>>({ job: undefined }, Boolean(given), data);
}

export function jobsFeed(source: JobSource | undefined, filter: JobFilter | undefined): Feed<JobsView> {
  const data = source && (() => source.jobs.list$(filter));
  return feedOf<Pick<JobsView, 'jobs' | 'cursor'>>({ jobs: [], cursor: undefined }, true, data);
}

export function pendingFeed(
  source: JobSource | undefined,
  filter: PendingFilter | undefined,
  options: PendingOptions | undefined,
): Feed<PendingView> {
  const data = source && (() => source.jobs.pending$(filter, options).pipe(map((jobs) => ({ jobs }))));
  return feedOf<Pick<PendingView, 'jobs'>>({ jobs: [] }, true, data);
}

export function countsFeed(source: JobSource | undefined, filter: CountFilter | undefined): Feed<CountsView> {
  const data = source && (() => source.jobs.counts$(filter).pipe(map((counts) => ({ counts }))));
  return feedOf<Pick<CountsView, 'counts'>>({ counts: undefined }, true, data);
}

export function outputFeed(
  source: JobSource | undefined,
  given: JobHandle | string | null | undefined,
): Feed<OutputView> {
  const handle = typeof given === 'string' ? source && (() => source.job(given)) : given && (() => given);
  const views = given && handle ? defer(() => followedOutput(handle())) : undefined;
  return { initial: NO_OUTPUT, views: views?.pipe(catchError((error) => of({ ...NO_OUTPUT, error }))) };
}

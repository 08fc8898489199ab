import { BehaviorSubject, catchError, map, type Observable, of, startWith, switchMap } from 'rxjs';
import { JobCancelledError, UsageError } from '../../core/base/errors.ts';
import type { JobHandle, JobSnapshot } from '../../core/contracts/job.ts';
import type { LocalCallOptions } from '../../core/contracts/job-options.ts';
import type { Call, TaskRef } from '../../core/contracts/task.ts';
import { isFinal } from '../../core/model/job.ts';
import type { Feed, JobSource } from './feeds.ts';

/** The job that was started last. */
export interface TaskView<Input = unknown, Result = unknown> {
  readonly job: JobSnapshot<Result, Input> | undefined;
  readonly result: Result | undefined;
  /** Why it could not be started, or failed, or that it was cancelled. */
  readonly error: Error | undefined;
  /** From `start` until the job has ended. */
  readonly pending: boolean;
}

/** None of these rejects, so they suit event handlers. What goes wrong shows as `error`. */
export interface TaskActions<Input = unknown, Result = unknown> {
  /** Starts a job, and follows it in place of any earlier one. It gives undefined if the job was refused. */
  start(...call: Call<Input, LocalCallOptions>): Promise<JobHandle<Result, Input> | undefined>;
  cancel(): Promise<void>;
  retry(): Promise<void>;
  /** Stops following. The job goes on. */
  reset(): void;
}

const IDLE: TaskView = { job: undefined, result: undefined, error: undefined, pending: false };
const PENDING: TaskView = { ...IDLE, pending: true };

interface Latest {
  readonly handle?: Promise<JobHandle>;
  /** Why a cancel or a retry was refused. */
  readonly refusal?: Error;
}

function viewOf(job: JobSnapshot, refusal: Error | undefined): TaskView {
  const error = job.state === 'cancelled' ? new JobCancelledError(job.id) : job.error;
  return { job, result: job.result, error: refusal ?? error, pending: !isFinal(job.state) };
}

/** `current` is asked at each start, so that the actions can stay the same while the app or the task changes. */
export function newStarter(
  current: () => [JobSource | undefined, TaskRef | string],
): Feed<TaskView> & { actions: TaskActions } {
  const latest = new BehaviorSubject<Latest>({});
  const follow = ({ handle, refusal }: Latest): Observable<TaskView> => {
    if (!handle) return of(IDLE);
    const views = of(handle).pipe(
      switchMap((promise) => promise),
      switchMap(({ live$ }) => live$),
      map((job) => viewOf(job, refusal)),
      catchError((error: Error) => of({ ...IDLE, error })),
    );
    return refusal ? views : views.pipe(startWith(PENDING));
  };

  async function act(action: (handle: JobHandle) => Promise<unknown>): Promise<void> {
    const { handle, refusal: earlier } = latest.value;
    const refusal = await handle?.then(action).then(
      () => undefined,
      (error: Error) => error,
    );
    if (handle && latest.value.handle === handle && (refusal ?? earlier))
      latest.next(refusal ? { handle, refusal } : { handle });
  }

  async function delay(input: unknown, options: LocalCallOptions | undefined): Promise<JobHandle> {
    const [source, task] = current();
    if (!source) throw new UsageError('Cannot start a job yet: the TideworkProvider has no app.');
    return source.delay(task as TaskRef, input, options);
  }

  const actions: TaskActions = {
    start(input, options) {
      const handle = delay(input, options);
      latest.next({ handle });
      return handle.catch(() => undefined);
    },
    cancel: () => act((handle) => handle.cancel()),
    retry: () => act((handle) => handle.retry()),
    reset: () => latest.next({}),
  };
  return { initial: IDLE, views: latest.pipe(switchMap(follow)), actions };
}

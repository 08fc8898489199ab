import { AppClosedError, JobCancelledError, JobFailedError, WaitTimeoutError } from '../../base/errors.ts';
import { Observable } from '../../base/observable.ts';
import { aSignal, checkOptions } from '../../base/options/check-options.ts';
import { aDuration } from '../../base/options/duration.ts';
import { after } from '../../base/time/clock.ts';
import type { JobSnapshot, ResultOptions } from '../../contracts/job.ts';
import { isFinal } from '../../model/job.ts';

interface SnapshotSource {
  /** It completes only when its app or client closes. With `forResult`, the snapshots may lack the input. */
  live(id: string, forResult?: boolean): Observable<JobSnapshot>;
}

function untilFinal(live: Observable<JobSnapshot>): Observable<JobSnapshot> {
  return new Observable((subscriber) =>
    live.subscribe({
      next(snapshot) {
        subscriber.next(snapshot);
        if (isFinal(snapshot.state)) subscriber.complete();
      },
      error: (error) => subscriber.error(error),
      complete: () => subscriber.complete(),
    }),
  );
}

/** The part of a handle that follows its job, whether in a store or on a server. */
export class WatchedJob {
  readonly id: string;
  readonly #watcher: SnapshotSource;
  // Made on first use, since a map may give a million handles. Kept, since UI templates compare streams by identity.
  #state$: Observable<JobSnapshot> | undefined;
  #live$: Observable<JobSnapshot> | undefined;

  constructor(id: string, watcher: SnapshotSource) {
    this.id = id;
    this.#watcher = watcher;
  }

  /** This tag keeps Vue from wrapping the handle in a proxy, through which private fields cannot be read. */
  get [Symbol.toStringTag](): string {
    return 'JobHandle';
  }

  get live$(): Observable<JobSnapshot> {
    this.#live$ ??= this.#watcher.live(this.id);
    return this.#live$;
  }

  get state$(): Observable<JobSnapshot> {
    this.#state$ ??= untilFinal(this.live$);
    return this.#state$;
  }

  async result(options?: ResultOptions): Promise<unknown> {
    const { timeout, signal } = checkOptions(options, 'result()', { timeout: aDuration, signal: aSignal });
    signal?.throwIfAborted();
    const last = await this.#lastSnapshot(timeout, signal);
    if (last.state === 'failed') throw new JobFailedError(this.id, last.task, last.error as Error);
    if (last.state === 'cancelled') throw new JobCancelledError(this.id);
    return last.result;
  }

  #lastSnapshot(timeout: number | undefined, signal: AbortSignal | undefined): Promise<JobSnapshot> {
    return new Promise((resolve, reject) => {
      const subscription = untilFinal(this.#watcher.live(this.id, true)).subscribe({
        next: (snapshot) => isFinal(snapshot.state) && resolve(snapshot),
        error: reject,
        complete: () => reject(new AppClosedError()),
      });
      const giveUp = (reason: unknown): void => {
        subscription.unsubscribe();
        reject(reason);
      };
      const onAbort = (): void => giveUp(signal?.reason);
      signal?.addEventListener('abort', onAbort);
      subscription.add(() => signal?.removeEventListener('abort', onAbort));
      const problem = `did not finish in ${timeout} ms. Wait longer, and check that a worker knows its task.`;
      if (timeout !== undefined) subscription.add(after(timeout, () => giveUp(new WaitTimeoutError(this.id, problem))));
    });
  }
}

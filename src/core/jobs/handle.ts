import { Observable } from 'rxjs';
import type { AppState } from '../app/app-state.ts';
import { encode } from '../codec/codec.ts';
import { AppClosedError, JobCancelledError, JobFailedError, WaitTimeoutError } from '../errors.ts';
import { aBoolean, aName, aSignal, checkOptions, oneOf } from '../options/check-options.ts';
import { aDuration } from '../options/duration.ts';
import { after } from '../time/clock.ts';
import { isFinal } from './job.ts';
import type { JobWatcher } from './job-watcher.ts';
import { readSnapshot } from './snapshots.ts';
import type { JobHandle, JobSnapshot, LogLine, ResultOptions, RunHistory } from './types.ts';

export class Handle implements JobHandle {
  readonly id: string;
  readonly #app: AppState;
  readonly #watcher: JobWatcher;
  // Made on first use, since a map may give a million handles, and kept, since templates compare by identity.
  #state$: Observable<JobSnapshot> | undefined;
  #live$: Observable<JobSnapshot> | undefined;

  constructor(id: string, app: AppState, watcher: JobWatcher) {
    this.id = id;
    this.#app = app;
    this.#watcher = watcher;
  }

  get live$(): Observable<JobSnapshot> {
    this.#live$ ??= this.#watcher.live(this.id);
    return this.#live$;
  }

  get state$(): Observable<JobSnapshot> {
    this.#state$ ??= new Observable((subscriber) =>
      this.live$.subscribe({
        next(snapshot) {
          subscriber.next(snapshot);
          if (isFinal(snapshot.state)) subscriber.complete();
        },
        error: (error) => subscriber.error(error),
        complete: () => subscriber.complete(),
      }),
    );
    return this.#state$;
  }

  get(): Promise<JobSnapshot | undefined> {
    return this.#app.query((ledger) => readSnapshot(ledger, this.id));
  }

  async result(options?: ResultOptions): Promise<unknown> {
    const { timeout, signal } = checkOptions(options, 'result()', { timeout: aDuration, signal: aSignal });
    signal?.throwIfAborted();
    const last = await this.#lastSnapshot(timeout, signal);
    if (last.state === 'failed') throw new JobFailedError(this.id, last.task, last.error as Error);
    if (last.state === 'cancelled') throw new JobCancelledError(this.id);
    return last.result;
  }

  async cancel(options?: unknown): Promise<boolean> {
    const { force } = checkOptions(options, 'cancel()', { force: aBoolean });
    return this.#app.withEngine(({ cancelById }, database) =>
      database.transact((ledger) => cancelById(ledger, this.id, force)),
    );
  }

  async retry(options?: unknown): Promise<void> {
    const { from } = checkOptions(options, 'retry()', { from: oneOf(['start']) });
    return this.#app.withEngine(({ retryJob }, database) =>
      database.transact((ledger) => retryJob(ledger, this.id, !!from)),
    );
  }

  async send(name: string, value?: unknown): Promise<void> {
    const { limits } = this.#app;
    const action = `Cannot send "${aName(limits.nameLength)(name, 'A signal name')}"`;
    const captured = Promise.resolve(encode(value, { action, root: 'value' }, limits));
    captured.catch(() => {});
    return this.#app.withEngine(async ({ sendSignal }, database) => {
      const bytes = await captured;
      return database.transact((ledger) => sendSignal(ledger, this.id, name, bytes));
    });
  }

  logs(): Promise<LogLine[]> {
    return this.#app.queryWithEngine((engine) => (ledger) => engine.readLogs(ledger, this.id));
  }

  history(): Promise<RunHistory> {
    return this.#app.queryWithEngine((engine) => (ledger) => engine.readHistory(ledger, this.id));
  }

  #lastSnapshot(timeout: number | undefined, signal: AbortSignal | undefined): Promise<JobSnapshot> {
    return new Promise((resolve, reject) => {
      const subscription = this.state$.subscribe({
        next: (snapshot) => isFinal(snapshot.state) && resolve(snapshot),
        error: reject,
        complete: () => this.#app.closed && reject(new AppClosedError()),
      });
      const giveUp = (reason: unknown): void => {
        subscription.unsubscribe();
        reject(reason);
      };
      const onAbort = (): void => giveUp(signal?.reason);
      signal?.addEventListener('abort', onAbort);
      subscription.add(() => signal?.removeEventListener('abort', onAbort));
      if (timeout !== undefined)
        subscription.add(
          after(timeout, () =>
            giveUp(
              new WaitTimeoutError(
                this.id,
                `did not finish in ${timeout} ms. Wait longer, and check that a worker knows its task.`,
              ),
            ),
          ),
        );
    });
  }
}

import { useEffect, useState } from 'preact/hooks';
import { auditTime, catchError, defer, exhaustMap, filter, merge, type Observable, of, Subject, timer } from 'rxjs';
import { hasCode } from '../../../core/base/errors.ts';

interface Live<T> {
  readonly value?: T | undefined;
  readonly error?: Error | undefined;
}

/** The latest of an observable, which is made anew when `key` changes. */
export function useLive<T>(make: () => Observable<T>, key = ''): Live<T> {
  const [latest, setLatest] = useState<Live<T> & { key?: string }>({});
  useEffect(() => {
    const subscription = defer(make).subscribe({
      next: (value) => setLatest({ key, value }),
      error: (error) => setLatest({ key, error }),
    });
    return () => subscription.unsubscribe();
  }, [key]);
  return latest.key === key ? latest : {};
}

/** Tells every poll that the user has just changed something. */
const changes = new Subject<void>();

/** Polls every `interval`, and after each action and hint. It keeps the last answer through an error. */
export function usePoll<T>(read: () => Promise<T>, key = '', interval = 1000, hints?: Observable<unknown>): Live<T> {
  const { value } = useLive((): Observable<Live<T>> => {
    let last: T | undefined;
    const ticks = timer(0, interval).pipe(filter((tick) => tick === 0 || !document.hidden));
    const ask = async (): Promise<Live<T>> => {
      last = await read();
      return { value: last };
    };
    const hinted = hints?.pipe(auditTime(150)).pipe(catchError(() => of())) ?? of();
    return merge(ticks, changes, hinted).pipe(
      exhaustMap(() => defer(ask).pipe(catchError((error: Error) => of({ value: last, error })))),
    );
  }, key);
  return value ?? {};
}

interface Action {
  readonly busy: boolean;
  readonly error: Error | undefined;
  run(work: () => unknown): Promise<void>;
}

export function useAction(): Action {
  const [state, setState] = useState<Pick<Action, 'busy' | 'error'>>({ busy: false, error: undefined });
  async function run(work: () => unknown): Promise<void> {
    if (state.busy) return;
    setState({ busy: true, error: undefined });
    const error = await new Promise((resolve) => resolve(work())).then(
      () => undefined,
      (error: Error) => error,
    );
    setState({ busy: false, error });
    changes.next();
  }
  return { ...state, run };
}

/** The time, which moves on while `ticking`. */
export function useNow(ticking = true, interval = 1000): number {
  useLive(() => (ticking ? timer(interval, interval) : of(0)), `${ticking}`);
  return Date.now();
}

/** A subject has no right to some of what an admin sees, which is then left out. */
export function unlessForbidden(error: Error | undefined): Error | undefined {
  return hasCode(error, 'FORBIDDEN') ? undefined : error;
}

import { filter, Observable, switchMap } from 'rxjs';
import { after, type Cancel } from '../../core/base/time/clock.ts';
import type { JobHandle } from '../../core/contracts/job.ts';
import { isFinal } from '../../core/model/job.ts';

/** Chunks that come within this time share a render. */
const FRAME = 16;

export interface OutputView<Chunk = unknown> {
  /** The values that the job has emitted so far, in order. If its handler starts again, so do they. */
  readonly chunks: readonly Chunk[];
  /** The job has ended, and these are all. */
  readonly done: boolean;
  /** Why it cannot be read. */
  readonly error: Error | undefined;
}

export const NO_OUTPUT: OutputView = { chunks: [], done: false, error: undefined };

/** A job's output so far, through any retry. */
export function followedOutput(job: JobHandle): Observable<OutputView> {
  let lastEnd: string | undefined;
  const rounds = job.live$.pipe(
    filter(({ state, attempts, finishedAt }) => {
      const before = lastEnd;
      lastEnd = isFinal(state) ? `${attempts.at(-1)?.number} ${finishedAt}` : '';
      // The end of a round that is being followed begins no other.
      return before === undefined || (before !== '' && before !== lastEnd);
    }),
  );
  return rounds.pipe(switchMap(() => untilEnd(job)));
}

function untilEnd(job: JobHandle): Observable<OutputView> {
  return new Observable((subscriber) => {
    const chunks: unknown[] = [];
    let cancel: Cancel | undefined;
    const show = (end?: Partial<OutputView>): void => {
      cancel?.();
      cancel = undefined;
      subscriber.next({ ...NO_OUTPUT, chunks: [...chunks], ...end });
    };
    const subscription = job.output$.subscribe({
      next({ index, value }) {
        chunks.length = index;
        chunks.push(value);
        cancel ??= after(FRAME, show);
      },
      error: (error) => show({ error }),
      complete: () => show({ done: true }),
    });
    if (!subscription.closed) show();
    return () => {
      cancel?.();
      subscription.unsubscribe();
    };
  });
}

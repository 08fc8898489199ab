import { sleep } from '../../../../core/base/time/clock.ts';
import type { JobFilter } from '../../../../core/contracts/job.ts';
import type { JobState } from '../../../../core/contracts/job-state.ts';
import type { DashboardSource } from '../../state/types.ts';

export type Verb = 'retry' | 'cancel';

export const STATES_FOR: Record<Verb, readonly JobState[]> = {
  retry: ['failed', 'cancelled'],
  cancel: ['scheduled', 'queued', 'running', 'waiting'],
};

export interface BulkReport {
  readonly verb: Verb;
  readonly done: number;
  readonly refused: number;
  /** The first refusal. */
  readonly error: Error | undefined;
  readonly over: boolean;
}

/** Waits out a server's rate limit, which a long run is bound to meet. */
async function retryIfThrottled<T>(call: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await call();
    } catch (error) {
      if (Object(error).status !== 429) throw error;
      await sleep(Object(error).retryAfter ?? 1000);
    }
  }
}

/** From the newest to the oldest, so that new jobs cannot keep it going. */
export async function* idsMatching({ jobs }: DashboardSource, filter: JobFilter): AsyncGenerator<string> {
  let cursor: string | undefined;
  do {
    const page = await retryIfThrottled(() => jobs.list({ ...filter, limit: 100, cursor, values: false }));
    yield* page.jobs.map(({ id }) => id);
    cursor = page.cursor;
  } while (cursor);
}

/** Retries or cancels each job. A refusal for one job does not stop the others. */
export async function actOnAll(
  source: DashboardSource,
  verb: Verb,
  ids: Iterable<string> | AsyncIterable<string>,
  signal: AbortSignal,
  tell: (report: BulkReport) => void,
): Promise<void> {
  const report = { verb, done: 0, refused: 0, error: undefined as Error | undefined, over: false };
  try {
    for await (const id of ids) {
      if (signal.aborted) break;
      tell({ ...report });
      try {
        if ((await retryIfThrottled<unknown>(() => source.job(id)[verb]())) !== false) report.done++;
      } catch (error) {
        if (!/^(JOB_|FORBIDDEN)/.test(Object(error).code)) throw error;
        report.refused++;
        report.error ??= error as Error;
      }
    }
  } finally {
    tell({ ...report, over: true });
  }
}

import { readCache, writeCache } from '../features/cache/entries.ts';
import { readPages } from '../features/workflows/runs/pages.ts';
import { sync } from '../features/workflows/runs/sync.ts';
import { afterCheckpoint } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import type { Answers, AttemptRequest } from '../worker/executor.ts';
import { attemptOver, enqueueAll } from './enqueue.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** The loaded job, if the token is still that of its running attempt. */
export function runningUnder(tx: Transaction, id: string, token: string): Job | undefined {
  const job = tx.job(id);
  return job?.state === 'running' && job.lease?.token === token ? job : undefined;
}

/** Does what an attempt asks, if it is still the job's. `confirm` is for a job that is only reserved. */
export function* answerAttempt(
  tx: Transaction,
  id: string,
  token: string,
  request: AttemptRequest,
  confirm?: () => void,
): Subplan<Answers[keyof Answers]> {
  yield* tx.load([id]);
  confirm?.();
  const job = runningUnder(tx, id, token);
  if (!job) throw attemptOver(id);
  switch (request.kind) {
    case 'enqueue':
      return (yield* enqueueAll(tx, [request.request], job))[0];
    case 'checkpoint':
      return void tx.save(afterCheckpoint(job, request.value));
    case 'pages':
      return yield* readPages(tx, job, request);
    case 'sync':
      return yield* sync(tx, job, request);
    case 'recall':
      return yield* readCache(tx, job, request);
    case 'remember':
      return void (yield* writeCache(tx, job, request));
  }
}

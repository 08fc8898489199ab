import { recall, remember } from '../features/cache/entries.ts';
import { readPages } from '../features/workflows/runs/pages.ts';
import { sync } from '../features/workflows/runs/sync.ts';
import { afterCheckpoint } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import type { Answers, Question } from '../worker/executor.ts';
import { attemptOver, enqueueAll } from './enqueue.ts';
import type { Ledger, Step } from './records/transaction.ts';

/** The loaded job, if the token is still that of its running attempt. */
export function runningUnder(ledger: Ledger, id: string, token: string): Job | undefined {
  const job = ledger.job(id);
  return job?.state === 'running' && job.lease?.token === token ? job : undefined;
}

/** Does what an attempt asks, if it is still the job's. `confirm` is for a job that is only reserved. */
export function* answerAttempt(
  ledger: Ledger,
  id: string,
  token: string,
  question: Question,
  confirm?: () => void,
): Step<Answers[keyof Answers]> {
  yield* ledger.load([id]);
  confirm?.();
  const job = runningUnder(ledger, id, token);
  if (!job) throw attemptOver(id);
  switch (question.kind) {
    case 'enqueue':
      return (yield* enqueueAll(ledger, [question.request], job))[0];
    case 'checkpoint':
      return void ledger.save(afterCheckpoint(job, question.value));
    case 'pages':
      return yield* readPages(ledger, job, question);
    case 'sync':
      return yield* sync(ledger, job, question);
    case 'recall':
      return yield* recall(ledger, job, question);
    case 'remember':
      return void (yield* remember(ledger, job, question));
  }
}

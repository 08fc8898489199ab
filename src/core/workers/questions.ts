import { recall, remember } from '../cache/entries.ts';
import type { Answers, Question } from '../contracts/executor.ts';
import { afterCheckpoint } from '../jobs/attempt-rules.ts';
import { enqueueAll } from '../jobs/enqueue.ts';
import type { Job } from '../jobs/job.ts';
import type { Ledger, Step } from '../storage/ledger.ts';

/** Does what a running job's attempt asks. */
export function* answer(ledger: Ledger, job: Job, question: Question): Step<Answers[keyof Answers]> {
  switch (question.kind) {
    case 'enqueue':
      return (yield* enqueueAll(ledger, [question.request], job))[0];
    case 'checkpoint':
      return void ledger.save(afterCheckpoint(job, question.value));
    case 'recall':
      return yield* recall(ledger, job, question);
    case 'remember':
      return void (yield* remember(ledger, job, question));
  }
}

// `job.retry()`. Whether a failed attempt is retried by itself is decided in worker/attempts/decide-retry.ts.
import { restart } from '../model/attempt-rules.ts';
import { JobStateError } from '../model/job-state-error.ts';

import { cancelDescendants } from './cancel-children.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export function* retryJob(tx: Transaction, id: string, afresh: boolean): Subplan {
  const job = yield* tx.loadOne(id);
  const refuse = (problem: string): never => {
    throw new JobStateError(id, problem);
  };
  if (job.state !== 'failed' && job.state !== 'cancelled') {
    refuse(`is ${job.state}. Only a failed or cancelled job can be retried; delay() makes a new one.`);
  }
  if (job.run?.verdict === 'acted' && !afresh) {
    refuse(
      "has already acted on its failure, so it cannot resume. Use retry({ from: 'start' }) to run all of it again.",
    );
  }
  const rival = job.unique && (yield* tx.loadRecord<string>(job.unique));
  if (rival) refuse(`cannot be retried until job ${rival}, which has its unique key, has finished.`);
  if (afresh) yield* cancelDescendants(tx, job);
  tx.save(restart(job, tx.now, afresh), 'retrying');
}

import { retriedRun } from '../model/fields/run.ts';
import { amend, type Job, type Sending } from '../model/job.ts';
import { FORWARD_RETENTION, requeue } from '../model/job-rules.ts';
import { JobStateError } from '../model/job-state-error.ts';
import { loadJob } from './cancel.ts';
import { cancelDescendants } from './cancel-children.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export function* retryJob(tx: Transaction, id: string, afresh: boolean): Subplan {
  const job = yield* loadJob(tx, id);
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

/** Gives a failed or cancelled job a fresh set of retries. Its past attempts stay on record. */
export function restart(job: Job, now: number, afresh = false): Job {
  return amend(requeue(job, now, now), {
    failures: undefined,
    deaths: undefined,
    wasInterrupted: undefined,
    finishedAt: undefined,
    debounce: undefined,
    inGroup: job.group ? true : undefined,
    // A handler that is still unwinding keeps its lease, and the job cannot start until that ends.
    lease: job.lease,
    run: job.run && { ...retriedRun(job.run, afresh), cancel: undefined },
    sending: job.sending && nextRound(job.sending, afresh, now),
    values: afresh ? { ...job.values, checkpoint: undefined } : job.values,
  });
}

/** A retry by hand may send a job again that the server has long forgotten. */
function nextRound({ round, sentAt, group }: Sending, afresh: boolean, now: number): Sending {
  return { round: round + 1, afresh, group, sentAt: sentAt && now - sentAt < FORWARD_RETENTION ? sentAt : undefined };
}

import { JobNotFoundError, JobStateError } from '../errors.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { isFinal, type Job } from './job.ts';
import { cancel, restart } from './rules.ts';

export function* cancelJob(ledger: Ledger, id: string): Step<boolean> {
  const job = yield* existing(ledger, id);
  if (isFinal(job.state)) return false;
  ledger.save(cancel(job, ledger.now), 'cancelled');
  return true;
}

export function* retryJob(ledger: Ledger, id: string): Step {
  const job = yield* existing(ledger, id);
  if (job.state !== 'failed' && job.state !== 'cancelled') {
    throw new JobStateError(
      id,
      `is ${job.state}. Only a failed or cancelled job can be retried; delay() makes a new one.`,
    );
  }
  const rival = job.unique && (yield* ledger.loadNote<string>(job.unique));
  if (rival)
    throw new JobStateError(id, `cannot be retried until job ${rival}, which has its unique key, has finished.`);
  ledger.save(restart(job, ledger.now), 'retrying');
}

function* existing(ledger: Ledger, id: string): Step<Job> {
  const [job] = yield* ledger.load([id]);
  if (!job) throw new JobNotFoundError(id);
  return job;
}

// The rules of a forwarded job, on both sides.

import type { Sending } from '../../model/fields/forwarding.ts';
import { FORWARD_RETENTION } from '../../model/fields/forwarding.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { JobStateError } from '../../model/job-state-error.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { enqueueAll } from '../../queue/enqueue.ts';
import { retryJob } from '../../queue/manual-retry.ts';
import { segment } from '../../queue/records/keys.ts';
import { firstOf, inLane, within } from '../../queue/records/ranges.ts';
import { type Tombstone, tombstonesRead } from '../../queue/records/tombstones.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

/** After its acknowledgement, a repeat may still be on its way from a tab that was frozen. */
const LATE_REPEATS = 3_600_000;
const ADOPTED_AT_ONCE = 500;

/**
 * Stores a forwarded job once, however often it comes. A later round is a retry by hand.
 * Gives false if that must wait, since the job is still cleaning up after a cancel.
 */
export function* receive(tx: Transaction, request: JobRequest, { round, afresh }: Sending): Subplan<boolean> {
  const [records, tombstones] = yield* tx.read([tx.jobsRead([request.id]), tombstonesRead(tx.keys, [request.id])]);
  const [[stored], [tombstone]] = [tx.jobs(records), tx.parse<Tombstone>(tombstones)];
  if (!stored && tombstone && round <= tombstone.round)
    throw new JobStateError(request.id, 'was deleted on the server, and may have run. Call retry() to send it again.');
  yield* enqueueAll(tx, [request]);
  if (stored?.received && round <= stored.received.round) return true;
  if (stored?.run?.cancel && !isFinal(stored.state)) return false;
  if (stored && restarts(stored, round)) {
    // The stored job may be the placeholder that `acknowledge` left, which has no input.
    tx.save(amend(stored, { values: { ...stored.values, input: request.input, meta: request.meta } }));
    yield* retryJob(tx, request.id, afresh === true);
  }
  hold(tx, request.id, round, FORWARD_RETENTION);
  return true;
}

/** Whether this round runs a stored job again. */
export function restarts({ state, received }: Job, round: number): boolean {
  return round > (received?.round ?? 0) && (state === 'failed' || state === 'cancelled');
}

/** The sender has recorded the end of a job, which the transaction has loaded. A cancel takes effect here. */
export function* acknowledge(tx: Transaction, request: JobRequest, round: number, cancelled: boolean): Subplan {
  const stored = tx.job(request.id);
  if (stored ? stored.task !== request.task || round < (stored.received?.round ?? 0) : !cancelled) return;
  // A cancel may arrive before its job. A placeholder then takes the id, so that the job cannot run later.
  if (!stored) yield* enqueueAll(tx, [request]);
  if (cancelled) cancelJob(tx, tx.job(request.id) as Job);
  hold(tx, request.id, round, LATE_REPEATS);
}

function hold(tx: Transaction, id: string, round: number, ms: number): void {
  tx.save(amend(tx.job(id) as Job, { received: { round, heldUntil: tx.now + ms } }));
}

/** The jobs of an outbox that have ended, and whose server has yet to be told. */
export function* unacknowledged(tx: Transaction, via: string, limit: number): Subplan<Job[]> {
  const [pointers] = yield* tx.read([firstOf(inLane('id', tx.keys.of('outbox', via)), limit)]);
  return (yield* tx.load(tx.parse<string>(pointers))).filter(({ state }) => isFinal(state));
}

export function* markAcknowledged(tx: Transaction, jobs: readonly Job[]): Subplan {
  yield* tx.load(jobs.map(({ id }) => id));
  for (const { id, order, sending } of jobs) {
    const job = tx.job(id);
    if (job?.order === order && job.sending && job.sending.round === sending?.round) {
      tx.save(amend(job, { sending: { ...job.sending, sentAt: undefined } }));
    }
  }
}

/** Applies `remark` to the queued jobs of these tasks that have this `via`. Gives true if there may be more. */
export function* adopt(
  tx: Transaction,
  via: string | undefined,
  tasks: readonly string[],
  remark: (job: Job) => Partial<Job> | undefined,
): Subplan<boolean> {
  const reads = tasks.map((task) => firstOf(within('work', tx.keys.ready(via, `${segment(task)}/`)), ADOPTED_AT_ONCE));
  const jobs = tx.jobs((yield* tx.read(reads)).flat());
  for (const job of jobs) {
    const marks = remark(job);
    if (marks) tx.save(amend(job, marks), 'queued');
  }
  return tx.changedJobs().length > 0;
}

// The rules of a forwarded job, on both sides.
import type { RangeRead } from '../../contracts/queue-store.ts';
import { amend, isFinal, type Job, type JobRequest, type Sending } from '../../model/job.ts';
import { FORWARD_MEMORY } from '../../model/job-rules.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { enqueueAll } from '../../queue/enqueue.ts';
import { segment } from '../../queue/records/keys.ts';
import { inLane, within } from '../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../queue/records/transaction.ts';
import { retryJob } from '../../queue/retry.ts';

/** After its acknowledgement, a repeat may still be on its way from a tab that was frozen. */
const LATE_REPEATS = 3_600_000;
const ADOPTED_AT_ONCE = 500;

/**
 * Stores a forwarded job once, however often it comes. A later round is a retry by hand.
 * Gives false if that must wait, since the job is still cleaning up after a cancel.
 */
export function* receive(ledger: Ledger, request: JobRequest, { round, afresh }: Sending): Step<boolean> {
  const [stored] = yield* ledger.load([request.id]);
  yield* enqueueAll(ledger, [request]);
  if (stored?.received && round <= stored.received.round) return true;
  if (stored?.run?.cancel && !isFinal(stored.state)) return false;
  if (stored && restarts(stored, round)) {
    // It may be the marker that `acknowledge` left, which has no input.
    ledger.save(amend(stored, { values: { ...stored.values, input: request.input, meta: request.meta } }));
    yield* retryJob(ledger, request.id, afresh === true);
  }
  hold(ledger, request.id, round, FORWARD_MEMORY);
  return true;
}

/** Whether this round runs a stored job again. */
export function restarts({ state, received }: Job, round: number): boolean {
  return round > (received?.round ?? 0) && (state === 'failed' || state === 'cancelled');
}

/** The sender has recorded the end of a job, which the ledger has loaded. If that was a cancel, it takes effect here. */
export function* acknowledge(ledger: Ledger, request: JobRequest, round: number, cancelled: boolean): Step {
  const stored = ledger.job(request.id);
  if (stored ? stored.task !== request.task || round < (stored.received?.round ?? 0) : !cancelled) return;
  // The cancel may have overtaken the job, which must then find its id taken.
  if (!stored) yield* enqueueAll(ledger, [request]);
  if (cancelled) cancelJob(ledger, ledger.job(request.id) as Job);
  hold(ledger, request.id, round, LATE_REPEATS);
}

function hold(ledger: Ledger, id: string, round: number, ms: number): void {
  ledger.save(amend(ledger.job(id) as Job, { received: { round, heldUntil: ledger.now + ms } }));
}

/** The jobs of an outbox that have ended, and whose server has yet to be told. */
export function* unacknowledged(ledger: Ledger, via: string, limit: number): Step<Job[]> {
  const [pointers] = yield* ledger.read([{ kind: 'range', ...inLane('id', ledger.keys.of('outbox', via)), limit }]);
  return (yield* ledger.load(ledger.notes<string>(pointers))).filter(({ state }) => isFinal(state));
}

export function* markAcknowledged(ledger: Ledger, told: readonly Job[]): Step {
  yield* ledger.load(told.map(({ id }) => id));
  for (const { id, order, sending } of told) {
    const job = ledger.job(id);
    if (job?.order === order && job.sending && job.sending.round === sending?.round) {
      ledger.save(amend(job, { sending: { ...job.sending, sentAt: undefined } }));
    }
  }
}

/**
 * Marks anew the queued jobs of these tasks that are marked `via`, or not at all, and that `remark` takes.
 * Gives true if there may be more.
 */
export function* adopt(
  ledger: Ledger,
  via: string | undefined,
  tasks: readonly string[],
  remark: (job: Job) => Partial<Job> | undefined,
): Step<boolean> {
  const reads = tasks.map(
    (task): RangeRead => ({
      kind: 'range',
      ...within('work', ledger.keys.ready(via, `${segment(task)}/`)),
      limit: ADOPTED_AT_ONCE,
    }),
  );
  const jobs = ledger.jobs((yield* ledger.read(reads)).flat());
  for (const job of jobs) {
    const marks = remark(job);
    if (marks) ledger.save(amend(job, marks), 'queued');
  }
  return ledger.changedJobs().length > 0;
}

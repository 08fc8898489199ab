// The rules of a forwarded job on its server.

import { FORWARD_RETENTION, type Received } from '../../model/fields/forwarding.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { JobStateError } from '../../model/job-state-error.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { enqueue, enqueueAll, repeatOf, valuesOf } from '../../queue/enqueue.ts';
import { retryJob } from '../../queue/manual-retry.ts';
import { type Tombstone, tombstonesRead } from '../../queue/records/tombstones.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

/** After its acknowledgement, a repeat may still be on its way from a tab that was frozen. */
const LATE_REPEATS = 3_600_000;
/** Sorts after the order of every stored job. */
const NEWEST = '~';

/** One job as its outbox sent it. */
export interface Delivery {
  readonly request: JobRequest;
  readonly round: number;
  readonly afresh: boolean;
  /** If it fails, the jobs of its group that were sent behind it must not run. */
  readonly stopsGroup: boolean;
  /** Why it cannot be taken, if that is known already. */
  readonly refusal?: Error | undefined;
}

/** With `later`, the job was not taken, and is to be sent again. An error is final. */
export type Receipt = 'taken' | 'later' | Error;

/** Stores each job once, however often it comes, and those of a group in their order. A later round is a retry. */
export function* receive(tx: Transaction, deliveries: readonly Delivery[]): Subplan<Receipt[]> {
  const ids = deliveries.map(({ request }) => request.id);
  const read = tombstonesRead(tx.keys, ids);
  const [records, found] = yield* tx.read([tx.jobsRead(ids), read]);
  tx.jobs(records);
  const tombstones = new Map(tx.parse<Tombstone>(found).map((one, at) => [found[at]?.id, one]));
  /** By group: the order of its last job here, or false if no more of its jobs can be taken now. */
  const groups = new Map<string | undefined, string | false>();
  const taken: [Delivery, isAhead: boolean][] = [];

  const receipts = deliveries.map((delivery, at): Receipt => {
    const { group } = delivery.request;
    const [stored, ahead] = [tx.job(delivery.request.id), groups.get(group)];
    const receipt = receiptFor(delivery, stored, tombstones.get(read.ids[at]), ahead);
    if (receipt === 'taken') taken.push([delivery, ahead !== undefined]);
    if (group && ahead !== false) groups.set(group, groupAfter(delivery, stored, receipt) ?? ahead ?? '');
    return receipt;
  });

  const fresh = taken.flatMap(([{ request }]) => (tx.job(request.id) ? [] : { ...request, named: false }));
  const isFresh = new Set(fresh.map(({ id }) => id));
  if (fresh.length > 0) yield* enqueue(tx, fresh);
  for (const [delivery, isAhead] of taken) yield* take(tx, delivery, isAhead, isFresh.has(delivery.request.id));
  return receipts;
}

function receiptFor(
  { request, round, refusal }: Delivery,
  stored: Job | undefined,
  tombstone: Tombstone | undefined,
  ahead: string | false | undefined,
): Receipt {
  const repeat = stored && repeatOf(stored, request);
  if (typeof repeat === 'object') return repeat;
  if (round <= (stored?.received?.round ?? -1)) return 'taken';
  if (ahead === false) return 'later';
  if (refusal) return refusal;
  if (!stored) {
    const problem = 'was deleted on the server, and may have run. Call retry() to send it again.';
    return tombstone && round <= tombstone.round ? new JobStateError(request.id, problem) : 'taken';
  }
  const isCleaningUp = stored.run?.cancel && !isFinal(stored.state);
  // A job that runs again keeps its place, which may be before the job that was sent ahead of it.
  const wouldOvertake = ahead && restarts(stored, round) && !(stored.group && stored.order > ahead);
  return isCleaningUp || wouldOvertake ? 'later' : 'taken';
}

/** Gives undefined if the job makes no difference to those behind it. */
function groupAfter(
  { round, stopsGroup }: Delivery,
  stored: Job | undefined,
  receipt: Receipt,
): string | false | undefined {
  if (receipt === 'later') return false;
  if (receipt !== 'taken') return stopsGroup ? false : undefined;
  if (!stored) return NEWEST;
  // The placeholder that `acknowledge` leaves is in no group, so nothing can wait behind it here.
  if (restarts(stored, round) || !isFinal(stored.state)) return stored.group ? stored.order : false;
  return (stored.state === 'failed' && stopsGroup) || stored.received?.wasReturned ? false : undefined;
}

function* take(tx: Transaction, delivery: Delivery, isAhead: boolean, isFresh: boolean): Subplan {
  const { request, round, afresh, stopsGroup } = delivery;
  let job = tx.job(request.id) as Job;
  const isRepeat = round <= (job.received?.round ?? -1);
  if (!isFresh && restarts(job, round)) {
    // The input may have been mended, and a placeholder has none.
    const { input, validated, meta, limitKeys } = valuesOf(request);
    tx.save(amend(job, { values: { ...job.values, input, validated, meta, limitKeys } }));
    yield* retryJob(tx, request.id, afresh);
    job = tx.job(request.id) as Job;
  }
  // A job that first came alone did not say so.
  if (stopsGroup && !job.overrides?.onGroupFailure)
    job = tx.save(amend(job, { overrides: { ...job.overrides, onGroupFailure: 'return' } }));
  if (!isRepeat) hold(tx, job, { round, ...(isAhead && { isAhead }) }, FORWARD_RETENTION);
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
  hold(tx, tx.job(request.id) as Job, { round }, LATE_REPEATS);
}

function hold(tx: Transaction, job: Job, received: Omit<Received, 'heldUntil'>, ms: number): void {
  tx.save(amend(job, { received: { ...received, heldUntil: tx.now + ms } }));
}

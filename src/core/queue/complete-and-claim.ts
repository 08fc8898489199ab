import { monotonicNow } from '../base/time/real-time.ts';
import type { AttemptRecord } from '../contracts/hooks.ts';
import type { IdsRead } from '../contracts/queue-store.ts';
import type { Claim, ClaimRequest } from './claim.ts';
import type { CompletionBatch } from './complete.ts';
import { complete, recordOutcome } from './complete.ts';
import type { FeaturePoints } from './feature-points.ts';
import type { LeaseRenewal, Served, WorkerRecord } from './lease.ts';
import { heldBy, renewLease, saveServed } from './lease.ts';
import { endOfPause, type Pause } from './limits/pause.ts';
import { releaseSlots, unblockDue } from './limits/release.ts';
import { dueSemaphoresRead, Semaphores } from './limits/semaphores.ts';
import type { PrefetchRequest, ReservedJob } from './prefetch.ts';
import { confirmReserved, Prefetch, reservationsRead } from './prefetch.ts';
import { firstDueRead, promoteDue } from './promote.ts';
import { PAUSED_TASK, pausedRead } from './queues.ts';
import { within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** What a worker has learned from its earlier claims. */
export interface Hints {
  /** The lanes to claim from, if there are too many to list them each time. */
  readonly lanes?: readonly string[] | undefined;
  readonly horizon?: string | undefined;
  /** What the transaction is likely to read after its first batch. */
  readonly ahead?: IdsRead['ahead'];
  readonly lockAllSemaphores?: boolean;
}

interface Cycle {
  readonly lease: LeaseRenewal;
  /** Given if it has changed. */
  readonly served: Served | undefined;
  readonly completions: CompletionBatch;
  readonly prefetch: PrefetchRequest;
  readonly claim: ClaimRequest | undefined;
  readonly hints: Hints | undefined;
  /** The tokens that the worker knows it holds. Given after a failed transaction, whose claim may have committed. */
  readonly knownTokens?: ReadonlySet<string> | undefined;
}

export interface CycleResult extends Claim {
  /** Those of the assignments that are not yet marked as started. */
  readonly reserved: readonly ReservedJob[];
  readonly ended: readonly AttemptRecord[];
  /** Milliseconds until the worker must claim again, even if no notice comes. */
  readonly dueIn: number;
  /** By the monotonic clock. It counts from before the transaction, so the real end is no earlier. */
  readonly leaseEndsAt: number;
  /** The store's time. */
  readonly now: number;
  /** What the claim went by. */
  readonly lanes: readonly string[];
  readonly paused: readonly string[];
  readonly hasReservations: boolean;
}

/**
 * A worker's main transaction: it renews the lease, stores outcomes, queues what was waiting and claims more.
 * It gives undefined, and changes nothing, if the worker has lost its lease.
 */
export function* completeAndClaim(
  tx: Transaction,
  cycle: Cycle,
  features: FeaturePoints,
): Subplan<CycleResult | undefined> {
  const { keys } = tx;
  const { lease, completions, knownTokens, hints = {} } = cycle;
  const { confirming } = cycle.prefetch;
  const startedAt = monotonicNow();
  const [own, updated, [firstDue], [firstDueSemaphore], pauseRecords, reservations, listed] = yield* tx.read([
    { kind: 'ids', ids: [keys.of('worker', lease.worker)], ahead: hints.ahead },
    tx.jobsRead([...new Set([...completions.updates, ...confirming].map(({ id }) => id))]),
    firstDueRead(keys),
    dueSemaphoresRead(keys, 1),
    { ...pausedRead(keys), to: keys.of('paused', `${PAUSED_TASK}~`) },
    reservationsRead(keys),
    ...(cycle.claim && !hints.lanes
      ? [{ kind: 'lanes', ...within('work', keys.ready(cycle.claim.via)) } as const]
      : []),
  ]);
  const leaseLeft = renewLease(tx, tx.parse<WorkerRecord>(own)[0], lease);
  if (!leaseLeft) return undefined;
  if (cycle.served) yield* saveServed(tx, lease.worker, cycle.served);

  tx.jobs(updated);
  confirmReserved(tx, confirming);
  const ended = yield* complete(tx, completions);
  for (const job of knownTokens ? yield* heldBy(tx, lease.worker) : []) {
    if (!knownTokens?.has(job.lease?.token as string)) recordOutcome(tx, job, { kind: 'returned' });
  }

  const semaphores = new Semaphores(tx, hints.lockAllSemaphores);
  const { unsettled, nextAt } = yield* promoteDue(tx, firstDue);
  const settleAt = yield* features.afterEnd(tx, unsettled);
  yield* releaseSlots(semaphores);
  const unblockAt = yield* unblockDue(semaphores, firstDueSemaphore);

  const prefetch = new Prefetch(tx, lease.worker, cycle.prefetch, reservations);
  const lanes = hints.lanes ?? listed ?? [];
  const pauses = tx
    .parse<string | Pause>(pauseRecords)
    .map((one) => (typeof one === 'string' ? Infinity : endOfPause(one, tx.now)));
  const paused = pauseRecords.flatMap(({ id }, at) => (pauses[at] ? id.slice(keys.of('paused').length) : []));
  const resumeAt = pauses.reduce((soonest: number, end = Infinity) => Math.min(soonest, end), Infinity);
  const claimed: Claim = cycle.claim
    ? yield* features.claim(tx, lease.worker, cycle.claim, {
        lanes,
        horizon: hints.horizon,
        paused,
        semaphores,
        prefetch,
      })
    : { assignments: [], more: true, claimAgainAt: Infinity };
  if (claimed.hasExpired) yield* features.afterEnd(tx, []);
  const reserved = prefetch.save(claimed.assignments);
  semaphores.save();

  const runAt = tx.changedJobs().reduce((soonest, { runAt = Infinity }) => Math.min(soonest, runAt), Infinity);
  const dueAt = Math.min(claimed.claimAgainAt, nextAt, runAt, settleAt, unblockAt, resumeAt, semaphores.dueAt());
  // A span that has just been given up may hide a job that was queued inside it.
  const dueIn = confirming.length > 0 ? 0 : dueAt - tx.now;
  const state = { lanes, paused, hasReservations: reservations.length + reserved.length > 0 };
  return { ...claimed, ...state, reserved, ended, dueIn, leaseEndsAt: startedAt + leaseLeft, now: tx.now };
}

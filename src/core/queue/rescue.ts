import { recordOutcome } from './complete.ts';
import type { FeaturePoints } from './feature-points.ts';
import { heldBy, type WorkerRecord } from './lease.ts';
import { endReservations } from './prefetch.ts';
import { lockIfFree } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export interface LeaseEnd {
  readonly worker: string;
  readonly reason: string;
  readonly death: boolean;
  /** The worker is only presumed dead, so nothing happens if it has renewed its lease meanwhile. */
  readonly ifExpired?: boolean;
}

/** Ends a worker's lease, and records each of its jobs as interrupted, which `afterAttempt` usually queues again. */
export function* endLease(
  tx: Transaction,
  { worker, reason, death, ifExpired }: LeaseEnd,
  features: FeaturePoints,
): Subplan {
  const id = tx.keys.of('worker', worker);
  // A rescuer must not wait for a worker that has stalled in the middle of a transaction.
  const [records] = yield* tx.read([ifExpired ? lockIfFree(id) : { kind: 'ids', ids: [id] }]);
  const [lease] = tx.parse<WorkerRecord>(records);
  if (!lease || (ifExpired && lease.expiresAt > tx.now)) return;
  // Reservations go first, since a reserved job that makes a request becomes held without locking the worker's record.
  const jobs = [...(yield* endReservations(tx, worker)), ...(yield* heldBy(tx, worker))];
  for (const job of jobs) recordOutcome(tx, job, { kind: 'interrupted', reason, death });
  yield* features.afterEnd(tx, []);
  tx.removeRecord(id);
  tx.removeRecord(tx.keys.of('served', worker));
}

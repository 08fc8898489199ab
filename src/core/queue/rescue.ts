import { recordOutcome } from './complete.ts';
import { heldBy, type WorkerRecord } from './lease.ts';
import { endReservations } from './prefetch.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export interface LeaseEnd {
  readonly worker: string;
  readonly reason: string;
  readonly death: boolean;
  /** It is only presumed, so it is off if the worker has renewed its lease meanwhile. */
  readonly ifExpired?: boolean;
}

/** Ends a worker's lease and frees its jobs. */
export function* endLease(tx: Transaction, { worker, reason, death, ifExpired }: LeaseEnd): Subplan {
  const id = tx.keys.of('worker', worker);
  // A range read does not wait for a worker that has stalled in the middle of a transaction.
  const [records] = yield* tx.read([
    ifExpired ? { kind: 'range', index: 'id', from: id, to: `${id}!`, limit: 1 } : { kind: 'ids', ids: [id] },
  ]);
  const [note] = tx.parse<WorkerRecord>(records);
  if (!note || (ifExpired && note.expiresAt > tx.now)) return;
  // In this order, since a reserved job that asks the store for something becomes held without the worker's note.
  const jobs = [...(yield* endReservations(tx, worker)), ...(yield* heldBy(tx, worker))];
  for (const job of jobs) recordOutcome(tx, job, { kind: 'interrupted', reason, death });
  tx.removeRecord(id);
}

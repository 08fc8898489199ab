import type { RangeRead } from '../contracts/queue-store.ts';
import { clearForRemoval } from '../features/workflows/runs/before-delete.ts';
import { expiresAt } from '../model/job-rules.ts';
import { recordOutcome } from './complete.ts';
import { heldBy, type WorkerRecord, workersRead } from './lease.ts';
import { type Expiring, expiringRecordsRead, removeExpiredRecords } from './records/expiry.ts';
import { sortableTime } from './records/keys.ts';
import { inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { endReservations } from './reservations.ts';
import { discardResults } from './results/discards.ts';
import { hasResultInBackend } from './results/result-keys.ts';

const EXPIRY_BATCH = 500;

interface Survey {
  readonly now: number;
  readonly workers: readonly WorkerRecord[];
  readonly anyExpired: boolean;
}

function expiring(tx: Transaction): RangeRead {
  return { kind: 'range', ...inLane('work', tx.keys.of('expires')), limit: 1 };
}

/** Finds out, without locks, whether there is any upkeep to do. */
export function* survey(tx: Transaction): Subplan<Survey> {
  const [workers, jobs, notes] = yield* tx.read([workersRead(tx.keys), expiring(tx), expiringRecordsRead(tx)]);
  const ends = [...tx.jobs(jobs).map(expiresAt), ...tx.parse<Expiring>(notes).map(({ until }) => until)];
  const anyExpired = ends.some((end) => end <= tx.now);
  return { now: tx.now, workers: tx.parse(workers), anyExpired };
}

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

/** Deletes finished jobs that are past their `keep`, and notes that have lapsed. Gives true if there may be more. */
export function* removeExpired(tx: Transaction, hasResultBackend: boolean): Subplan<boolean> {
  yield* tx.read([]);
  const range = expiring(tx);
  const [records] = yield* tx.read([{ ...range, to: range.from + sortableTime(tx.now + 1), limit: EXPIRY_BATCH }]);
  const { removable, more } = yield* clearForRemoval(tx, tx.jobs(records));
  for (const job of removable) {
    tx.remove(job);
    // Even a job that failed may have an entry, from an attempt whose worker died before it could record it.
    if (hasResultBackend || hasResultInBackend(job)) discardResults(tx, job);
  }
  return (yield* removeExpiredRecords(tx)) || more || records.length === EXPIRY_BATCH;
}

import type { RangeRead } from '../contracts/queue-store.ts';
import { clearForRemoval } from '../features/workflows/runs/before-delete.ts';
import { expiresAt } from '../model/job-rules.ts';
import { recordOutcome } from './complete.ts';
import { heldBy, type WorkerNote, workersRead } from './lease.ts';
import { type Lapsing, lapsingRead, removeLapsed } from './records/expiry.ts';
import { sortableTime } from './records/keys.ts';
import { inLane } from './records/ranges.ts';
import type { Ledger, Step } from './records/transaction.ts';
import { endReservations } from './reservations.ts';
import { discardResults } from './results/discards.ts';
import { hasResultElsewhere } from './results/result-keys.ts';

const EXPIRY_BATCH = 500;

interface Survey {
  readonly now: number;
  readonly workers: readonly WorkerNote[];
  readonly anyExpired: boolean;
}

function expiring(ledger: Ledger): RangeRead {
  return { kind: 'range', ...inLane('work', ledger.keys.of('expires')), limit: 1 };
}

/** Finds out, without locks, whether there is any upkeep to do. */
export function* survey(ledger: Ledger): Step<Survey> {
  const [workers, jobs, notes] = yield* ledger.read([workersRead(ledger.keys), expiring(ledger), lapsingRead(ledger)]);
  const ends = [...ledger.jobs(jobs).map(expiresAt), ...ledger.notes<Lapsing>(notes).map(({ until }) => until)];
  const anyExpired = ends.some((end) => end <= ledger.now);
  return { now: ledger.now, workers: ledger.notes(workers), anyExpired };
}

export interface Departure {
  readonly worker: string;
  readonly reason: string;
  readonly death: boolean;
  /** It is only presumed, so it is off if the worker has renewed its lease meanwhile. */
  readonly ifExpired?: boolean;
}

/** Ends a worker's lease and frees its jobs. */
export function* dismiss(ledger: Ledger, { worker, reason, death, ifExpired }: Departure): Step {
  const id = ledger.keys.of('worker', worker);
  // A range read does not wait for a worker that has stalled in the middle of a transaction.
  const [records] = yield* ledger.read([
    ifExpired ? { kind: 'range', index: 'id', from: id, to: `${id}!`, limit: 1 } : { kind: 'ids', ids: [id] },
  ]);
  const [note] = ledger.notes<WorkerNote>(records);
  if (!note || (ifExpired && note.expiresAt > ledger.now)) return;
  // In this order, since a reserved job that asks the store for something becomes held without the worker's note.
  const jobs = [...(yield* endReservations(ledger, worker)), ...(yield* heldBy(ledger, worker))];
  for (const job of jobs) recordOutcome(ledger, job, { kind: 'interrupted', reason, death });
  ledger.removeNote(id);
}

/** Deletes finished jobs that are past their `keep`, and notes that have lapsed. Gives true if there may be more. */
export function* removeExpired(ledger: Ledger, hasResultBackend: boolean): Step<boolean> {
  yield* ledger.read([]);
  const range = expiring(ledger);
  const [records] = yield* ledger.read([
    { ...range, to: range.from + sortableTime(ledger.now + 1), limit: EXPIRY_BATCH },
  ]);
  const { removable, more } = yield* clearForRemoval(ledger, ledger.jobs(records));
  for (const job of removable) {
    ledger.remove(job);
    // Even a job that failed may have an entry, from an attempt whose worker died before it could record it.
    if (hasResultBackend || hasResultElsewhere(job)) discardResults(ledger, job);
  }
  return (yield* removeLapsed(ledger)) || more || records.length === EXPIRY_BATCH;
}

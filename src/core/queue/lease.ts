import type { RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import type { Keys } from './records/keys.ts';
import { inLane, within } from './records/ranges.ts';
import type { Ledger, Step } from './records/transaction.ts';

/** One lease covers all of a worker's jobs, so renewing it costs one write however many it holds. */
export interface WorkerNote {
  readonly id: string;
  readonly expiresAt: number;
  /** The store's `presence` says whether it lives, and `expiresAt` does not count. */
  readonly present?: true | undefined;
}

export interface LeaseTerms {
  readonly worker: string;
  readonly duration: number;
  readonly present: boolean;
  /** A commit of this worker's has succeeded, so its note must exist. */
  readonly joined: boolean;
}

export function workersRead(keys: Keys): RangeRead {
  return { kind: 'range', ...within('id', keys.of('worker')), limit: 1e6, peek: true };
}

export function* listWorkers(ledger: Ledger): Step<{ id: string }[]> {
  const [records] = yield* ledger.read([workersRead(ledger.keys)]);
  const live = ledger.notes<WorkerNote>(records).filter(({ present, expiresAt }) => present || expiresAt > ledger.now);
  return live.map(({ id }) => ({ id }));
}

/** Gives false if another worker has taken this one for dead. */
export function renewLease(ledger: Ledger, note: WorkerNote | undefined, terms: LeaseTerms): boolean {
  const { worker, duration, present, joined } = terms;
  if (!note && joined) return false;
  if (!note) ledger.announce('workers');
  if (!note || (!present && note.expiresAt - ledger.now < (duration * 2) / 3)) {
    const renewed: WorkerNote = { id: worker, expiresAt: ledger.now + duration, present: present || undefined };
    ledger.saveNote(ledger.keys.of('worker', worker), renewed);
  }
  return true;
}

/** Locks and gives the jobs that the worker holds. The caller has locked its note, so it can claim no more. */
export function* heldBy(ledger: Ledger, worker: string): Step<Job[]> {
  const lane = inLane('work', ledger.keys.of('held', worker));
  // A locking range read could skip a job that is being cancelled, and leave it held for ever.
  const [records] = yield* ledger.read([{ kind: 'range', ...lane, limit: 1e6, peek: true }]);
  const jobs = yield* ledger.load(ledger.jobs(records).map((job) => job.id));
  return jobs.filter((job) => job.lease?.worker === worker);
}

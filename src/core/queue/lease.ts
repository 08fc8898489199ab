import type { RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import type { Keys } from './records/keys.ts';
import { inLane, peekAt, within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** One lease covers all of a worker's jobs, so renewing it costs one write however many it holds. */
export interface WorkerRecord {
  readonly id: string;
  readonly expiresAt: number;
  /** The store's `presence` says whether the worker lives, and `expiresAt` does not count. */
  readonly present?: true | undefined;
}

export interface LeaseRenewal {
  readonly worker: string;
  readonly duration: number;
  readonly present: boolean;
  /** The worker has committed before. If its record is missing now, its lease was ended. */
  readonly joined: boolean;
}

export function workersRead(keys: Keys): RangeRead {
  return peekAt(within('id', keys.of('worker')));
}

export function* listWorkers(tx: Transaction): Subplan<{ id: string }[]> {
  const [records] = yield* tx.read([workersRead(tx.keys)]);
  const live = tx.parse<WorkerRecord>(records).filter(({ present, expiresAt }) => present || expiresAt > tx.now);
  return live.map(({ id }) => ({ id }));
}

/** Gives false if the lease has been ended by another worker's rescuer. */
export function renewLease(tx: Transaction, record: WorkerRecord | undefined, renewal: LeaseRenewal): boolean {
  const { worker, duration, present, joined } = renewal;
  if (!record && joined) return false;
  if (!record) tx.announce('workers');
  if (!record || (!present && record.expiresAt - tx.now < (duration * 2) / 3)) {
    const renewed: WorkerRecord = { id: worker, expiresAt: tx.now + duration, present: present || undefined };
    tx.saveRecord(tx.keys.of('worker', worker), renewed);
  }
  return true;
}

/** Locks and gives the jobs that the worker holds. The caller has locked the worker's record, so it can claim no more. */
export function* heldBy(tx: Transaction, worker: string): Subplan<Job[]> {
  const lane = inLane('work', tx.keys.of('held', worker));
  // A locking range read could skip a job that is being cancelled, and leave it held for ever.
  const [records] = yield* tx.read([peekAt(lane)]);
  const jobs = yield* tx.load(tx.jobs(records).map((job) => job.id));
  return jobs.filter((job) => job.lease?.worker === worker);
}

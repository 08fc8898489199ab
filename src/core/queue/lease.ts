import { monotonicNow } from '../base/time/real-time.ts';
import type { RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { Keys } from './records/keys.ts';
import { inLane, peekAt, within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** One lease covers all of a worker's jobs, so renewing it costs one write however many it holds. */
export interface WorkerRecord {
  readonly id: string;
  readonly expiresAt: number;
  /** Missing in the records of the first release. */
  readonly duration?: number;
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

/** What a worker takes. It has a record of its own, since every worker reads all leases at each poll. */
export interface Served {
  readonly tasks: readonly string[];
  readonly queues: readonly string[] | undefined;
  readonly via?: string | undefined;
  readonly slots: number;
  /** For each of `tasks`, so that a process without the task's code can say why its job waits. */
  readonly rules: readonly TaskRules[];
}

export type TaskRules = Partial<Pick<TaskSpec, 'online' | 'concurrency' | 'rateLimit' | 'batch'>>;

export function workersRead(keys: Keys): RangeRead {
  return peekAt(within('id', keys.of('worker')));
}

export function* liveLeases(tx: Transaction): Subplan<WorkerRecord[]> {
  const [records] = yield* tx.read([workersRead(tx.keys)]);
  return tx.parse<WorkerRecord>(records).filter(({ present, expiresAt }) => present || expiresAt > tx.now);
}

export function servedBy(specs: Iterable<TaskSpec>, worker: Omit<Served, 'tasks' | 'rules'>): Served {
  const all = [...specs];
  const rules = all.map(({ online, concurrency, rateLimit, batch }) => ({ online, concurrency, rateLimit, batch }));
  return { ...worker, tasks: all.map(({ name }) => name), rules };
}

/** Gives the milliseconds that the lease has left, or undefined if another worker's rescuer has ended it. */
export function renewLease(
  tx: Transaction,
  record: WorkerRecord | undefined,
  renewal: LeaseRenewal,
): number | undefined {
  const { worker, duration, present, joined } = renewal;
  if (!record && joined) return undefined;
  const left = (record?.expiresAt ?? 0) - tx.now;
  // A lease that has more than its duration left was written by a clock that has been put back since.
  if (record && (present || (left >= (duration * 2) / 3 && left <= duration))) return present ? Infinity : left;
  if (!record) tx.announce('workers');
  const renewed: WorkerRecord = { id: worker, expiresAt: tx.now + duration, duration, present: present || undefined };
  tx.saveRecord(tx.keys.of('worker', worker), renewed);
  return present ? Infinity : duration;
}

/** Renews the lease and does nothing else. Gives its end by the monotonic clock. */
export function* renewAlone(tx: Transaction, renewal: LeaseRenewal): Subplan<number | undefined> {
  const startedAt = monotonicNow();
  const left = renewLease(tx, yield* tx.loadRecord(tx.keys.of('worker', renewal.worker)), renewal);
  return left && startedAt + left;
}

export function* saveServed(tx: Transaction, worker: string, served: Served): Subplan {
  const id = tx.keys.of('served', worker);
  yield* tx.loadRecord(id);
  tx.saveRecord(id, served);
}

/** Locks and gives the jobs that the worker holds. The caller has locked the worker's record, so it can claim no more. */
export function* heldBy(tx: Transaction, worker: string): Subplan<Job[]> {
  const lane = inLane('work', tx.keys.of('held', worker));
  // A locking range read could skip a job that is being cancelled, and leave it held for ever.
  const [records] = yield* tx.read([peekAt(lane)]);
  const jobs = yield* tx.load(tx.jobs(records).map((job) => job.id));
  return jobs.filter((job) => job.lease?.worker === worker);
}

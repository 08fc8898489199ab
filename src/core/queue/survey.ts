import type { RangeRead } from '../contracts/queue-store.ts';
import { expiresAt } from '../model/job-rules.ts';
import type { WorkerRecord } from './lease.ts';
import { workersRead } from './lease.ts';
import { reservationsRead } from './prefetch.ts';
import type { Expiring } from './records/expiry.ts';
import { expiringRecordsRead } from './records/expiry.ts';
import { timeOf } from './records/keys.ts';
import { firstOf, inLane, within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export interface Survey {
  readonly now: number;
  readonly workers: readonly WorkerRecord[];
  readonly anyExpired: boolean;
  /** Some job may be past its `expires`. */
  readonly anyLate: boolean;
  /** The soonest time at which either of those is so. */
  readonly dueAt: number;
  /** The ids of the workers that hold jobs, if they were asked for. */
  readonly holders: readonly string[];
}

export function expiringJobsRead(tx: Transaction): RangeRead {
  return firstOf(inLane('work', tx.keys.of('expires')), 1);
}

/** Reads, without locks, what the rescuer and the cleaner need in order to tell whether there is work for them. */
export function* survey(tx: Transaction, withHolders: boolean): Subplan<Survey> {
  const { keys } = tx;
  const holderReads = [{ kind: 'lanes', ...within('work', keys.of('held')) }, reservationsRead(keys)] as const;
  const [workers, jobs, records, [deadline], lanes = [], reservations = []] = yield* tx.read([
    workersRead(keys),
    expiringJobsRead(tx),
    expiringRecordsRead(tx),
    firstOf(inLane('id', keys.of('deadline')), 1),
    ...((withHolders ? holderReads : []) as typeof holderReads),
  ]);
  const endsAt = Math.min(...tx.jobs(jobs).map(expiresAt), ...tx.parse<Expiring>(records).map(({ until }) => until));
  const lateAt = deadline ? timeOf(deadline.id) : Infinity;
  return {
    now: tx.now,
    workers: tx.parse(workers),
    anyExpired: endsAt <= tx.now,
    anyLate: lateAt <= tx.now,
    dueAt: Math.min(endsAt, lateAt),
    holders: [...lanes, ...reservations.map(({ id }) => id)].map((key) => key.split('/').at(-1) as string),
  };
}

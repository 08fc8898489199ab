import type { Served } from './lease.ts';
import { liveLeases } from './lease.ts';
import { inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** A worker of the first release does not say what it takes. */
export interface StoredWorker extends Partial<Served> {
  readonly id: string;
  readonly running: number;
  readonly present: true | undefined;
}

export type WorkerDetails = Omit<StoredWorker, 'present' | 'slots' | 'rules'>;

export function* readWorkers(tx: Transaction): Subplan<StoredWorker[]> {
  const workers = yield* liveLeases(tx);
  const [records, ...counts] = yield* tx.read([
    { kind: 'ids', ids: workers.map(({ id }) => tx.keys.of('served', id)), peek: true },
    ...workers.map(({ id }) => ({ kind: 'count', ...inLane('work', tx.keys.of('held', id)) }) as const),
  ]);
  const served = new Map(tx.parse<Served>(records).map((one, at) => [records[at]?.id, one]));
  return workers.map(({ id, present }, at) => ({
    id,
    present,
    running: counts[at] ?? 0,
    ...served.get(tx.keys.of('served', id)),
  }));
}

/** What the command and the server show of each worker. */
export function* describeWorkers(tx: Transaction): Subplan<WorkerDetails[]> {
  return (yield* readWorkers(tx)).map(({ present, slots, rules, ...details }) => details);
}

import type { Served } from './lease.ts';
import { listWorkers } from './lease.ts';
import { inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** A worker of the first release does not say what it takes. */
export interface WorkerDetails extends Partial<Served> {
  readonly id: string;
  readonly running: number;
}

export function* describeWorkers(tx: Transaction): Subplan<WorkerDetails[]> {
  const workers = yield* listWorkers(tx);
  const [records, ...counts] = yield* tx.read([
    { kind: 'ids', ids: workers.map(({ id }) => tx.keys.of('served', id)), peek: true },
    ...workers.map(({ id }) => ({ kind: 'count', ...inLane('work', tx.keys.of('held', id)) }) as const),
  ]);
  const served = new Map(tx.parse<Served>(records).map((one, at) => [records[at]?.id, one]));
  return workers.map(({ id }, at) => ({ id, running: counts[at] ?? 0, ...served.get(tx.keys.of('served', id)) }));
}

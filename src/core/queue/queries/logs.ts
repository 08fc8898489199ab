import { decode } from '../../base/codec/codec.ts';
import { unpack } from '../../base/codec/message-pack.ts';
import type { LogLine } from '../../contracts/job.ts';
import type { LogEntry } from '../../worker/executor.ts';
import { loadJob } from '../cancel.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { withValues } from './snapshots.ts';

export function* readLogs(tx: Transaction, id: string): Subplan<LogLine[]> {
  const { logs } = (yield* loadJob(tx, id)).values;
  if (!logs) return [];
  const bytes = (yield* tx.values([logs]))(logs);
  if (!bytes) return yield* readLogs(tx, id);
  return unpack<LogEntry[]>(bytes).map(toLogLine);
}

export function toLogLine({ data, ...line }: LogEntry): LogLine {
  return withValues(line, { data: () => decode(data) });
}

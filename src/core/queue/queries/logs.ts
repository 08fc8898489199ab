import { decode } from '../../base/codec/codec.ts';
import { unpack } from '../../base/codec/message-pack.ts';
import type { LogLine } from '../../contracts/job.ts';
import { type LogEntry, linesIn, logValues } from '../records/job-log.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { withValues } from './snapshots.ts';

export function* readLogs(tx: Transaction, id: string): Subplan<LogLine[]> {
  const job = yield* tx.loadOne(id);
  const values = logValues(job).filter((value) => value);
  const bytesOf = yield* tx.values(values);
  if (!values.every(bytesOf)) return yield* readLogs(tx, id);
  // The oldest segment may hold more lines than the worker meant to keep.
  const kept = job.values.logsKept ? unpack<number>(job.values.logsKept as Uint8Array) : Infinity;
  return linesIn(values, bytesOf).slice(-kept).map(toLogLine);
}

export function toLogLine({ data, ...line }: LogEntry): LogLine {
  return withValues(line, { data: () => decode(data) });
}

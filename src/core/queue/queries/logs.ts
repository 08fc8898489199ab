import { decode } from '../../base/codec/codec.ts';
import { unpack } from '../../base/codec/message-pack.ts';
import type { LogLine } from '../../contracts/job.ts';
import type { LogEntry } from '../../worker/executor.ts';
import { existing } from '../cancel.ts';
import type { Ledger, Step } from '../records/transaction.ts';
import { withValues } from './snapshots.ts';

export function* readLogs(ledger: Ledger, id: string): Step<LogLine[]> {
  const { logs } = (yield* existing(ledger, id)).values;
  if (!logs) return [];
  const bytes = (yield* ledger.values([logs]))(logs);
  if (!bytes) return yield* readLogs(ledger, id);
  return unpack<LogEntry[]>(bytes).map(toLogLine);
}

export function toLogLine({ data, ...line }: LogEntry): LogLine {
  return withValues(line, { data: () => decode(data) });
}

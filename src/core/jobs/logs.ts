import { decode } from '../codec/codec.ts';
import { unpack } from '../codec/message-pack.ts';
import type { LogEntry } from '../contracts/executor.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { existing } from './cancel.ts';
import { withValues } from './snapshots.ts';
import type { LogLine } from './types.ts';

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

import { decode } from '../../base/codec/codec.ts';
import { unpack } from '../../base/codec/message-pack.ts';
import type { LogLine } from '../../contracts/job.ts';
import type { LogLevel } from '../../contracts/logger.ts';

import type { Subplan, Transaction } from '../records/transaction.ts';
import { withValues } from './snapshots.ts';

export function* readLogs(tx: Transaction, id: string): Subplan<LogLine[]> {
  const { logs } = (yield* tx.loadOne(id)).values;
  if (!logs) return [];
  const bytes = (yield* tx.values([logs]))(logs);
  if (!bytes) return yield* readLogs(tx, id);
  return unpack<LogEntry[]>(bytes).map(toLogLine);
}

export function toLogLine({ data, ...line }: LogEntry): LogLine {
  return withValues(line, { data: () => decode(data) });
}

export interface LogEntry {
  readonly time: number;
  readonly level: LogLevel;
  readonly message: string;
  readonly attempt: number;
  readonly data: Uint8Array | undefined;
}

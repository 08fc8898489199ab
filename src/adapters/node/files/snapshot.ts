import type { StoredRecord } from '../../../core/contracts/queue-store.ts';
import { type Entry, FORMAT_VERSION, type Row, sizeOf, toRow } from './entries.ts';
import type { Position } from './frames.ts';
import { Log } from './log.ts';

const ENTRY_BYTES = 2 ** 20;

/** Writes a new log that holds these records, and gives its end once it is on the disk. */
export function writeSnapshot(path: string, records: Iterable<StoredRecord>): Position {
  const parts: Row[][] = [];
  let room = 0;
  for (const record of records) {
    if (room <= 0) {
      parts.push([]);
      room = ENTRY_BYTES;
    }
    parts.at(-1)?.push(toRow(record));
    room -= sizeOf(record);
  }
  const log = new Log<Entry>(path, { create: true });
  try {
    log.append({ format: FORMAT_VERSION, snapshot: parts.length });
    for (const put of parts) log.append({ put, delete: [], notices: [] });
    log.sync();
    return log.position;
  } finally {
    log.close();
  }
}

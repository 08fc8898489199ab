import { type DBSchema, type IDBPDatabase, type IDBPObjectStore, unwrap } from 'idb';
import type { Answer, Commit, Read, StoredRecord } from '../../core/contracts/queue-store.ts';
import { afterLane, detached, laneOf } from '../../core/queue/stores/store-kit.ts';
import { countedLanes, type LaneCounters, storedCount } from './lane-counters.ts';

export const FORMAT_VERSION = 1;

export interface Schema extends DBSchema {
  records: { key: string; value: StoredRecord; indexes: { list: string; work: string } };
}

type Records = IDBPObjectStore<Schema, ['records'], 'records', 'readonly' | 'readwrite'>;

export function migrate(database: IDBPDatabase<Schema>): void {
  const records = database.createObjectStore('records', { keyPath: 'id' });
  records.createIndex('list', 'list');
  records.createIndex('work', 'work');
}

export async function answer(records: Records, read: Read): Promise<Answer> {
  if (read.kind === 'ids') {
    const found = await Promise.all(Array.from(new Set(read.ids), (id) => records.get(id)));
    return found.filter((record) => record !== undefined);
  }
  // IndexedDB throws on an empty range, and takes a limit of zero for none.
  if (read.from >= read.to || (read.kind === 'range' && read.limit === 0)) return read.kind === 'count' ? 0 : [];
  const source = read.index === 'id' ? records : records.index(read.index);
  const range = IDBKeyRange.bound(read.from, read.to, false, true);
  const counters = records as unknown as LaneCounters;
  if (read.kind === 'lanes') {
    if (read.index === 'list') return countedLanes(counters, read);
    const lanes: string[] = [];
    for (let at = await source.openKeyCursor(range); at; at = await at.continue(afterLane(laneOf(at.key)))) {
      lanes.push(laneOf(at.key));
    }
    return lanes;
  }
  const counted = await storedCount(counters, read);
  if (read.kind === 'count') return counted ?? source.count(range);
  if (counted === 0) return [];
  if (!read.reverse && !read.bytes) return source.getAll(range, read.limit);
  const found: StoredRecord[] = [];
  let { bytes = Infinity } = read;
  for (let cursor = await source.openCursor(range, read.reverse ? 'prev' : 'next'); cursor; ) {
    bytes -= cursor.value.body?.length ?? 0;
    const hasRoom = found.push(cursor.value) < Math.min(read.limit, counted ?? Infinity) && bytes > 0;
    cursor = hasRoom ? await cursor.continue() : null;
  }
  return found;
}

export function write(records: Records, commit: Commit): void {
  // Unwrapped, since a promise per write would cost time, and each would reject if the transaction failed.
  const store = unwrap(records) as IDBObjectStore;
  for (const id of commit.delete) store.delete(id);
  for (const record of commit.update) store.put(detached(record));
  for (const record of commit.insert) store.add(detached(record));
}

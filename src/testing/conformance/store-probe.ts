import type {
  Answer,
  Commit,
  QueueStore,
  Read,
  RecordContent,
  StoredRecord,
} from '../../core/contracts/queue-store.ts';
import type { Check } from './suite.ts';

export type StoreCheck = Check<QueueStore>;

export function commitOf<T = undefined>(parts: Partial<Commit<T>>): Commit<T> {
  return { insert: [], update: [], delete: [], notices: [], result: undefined as T, ...parts };
}

export function recordOf(id: string, fields: Partial<StoredRecord> = {}): StoredRecord {
  return { id, head: '{}', ...fields };
}

export function write(store: QueueStore, parts: Partial<Commit<undefined>>): Promise<undefined> {
  return store.transact(function* () {
    yield [];
    return commitOf(parts);
  });
}

export async function ask<R extends Read>(store: QueueStore, read: R): Promise<Answer<R>> {
  return (await store.read([read])).answers[0] as Answer<R>;
}

export function idsOf(records: Answer | undefined): string[] {
  return (records as RecordContent[]).map(({ id }) => id);
}

export async function allIds(store: QueueStore, index: 'id' | 'list' | 'work' = 'id'): Promise<string[]> {
  return idsOf(await ask(store, { kind: 'range', index, from: ' ', to: '~~', limit: 1e6 }));
}

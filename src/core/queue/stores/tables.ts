import { StoreError } from '../../base/errors.ts';
import type { Answer, Commit, IndexName, Read, StoredRecord } from '../../contracts/queue-store.ts';
import { seekLanes } from './run-plan.ts';
import { SortedKeys } from './sorted-keys.ts';
import { detached } from './store-kit.ts';

type Writes = Pick<Commit, 'insert' | 'update' | 'delete'>;

class Index {
  readonly keys = new SortedKeys();
  readonly records = new Map<string, StoredRecord>();
}

/** Records and their indexes, in memory. */
export class Tables {
  readonly #indexes: Record<IndexName, Index> = { id: new Index(), list: new Index(), work: new Index() };
  readonly records: ReadonlyMap<string, StoredRecord> = this.#indexes.id.records;

  answer(read: Read): Answer {
    if (read.kind === 'ids') return [...new Set(read.ids)].flatMap((id) => this.records.get(id) ?? []);
    const { keys, records } = this.#indexes[read.index];
    switch (read.kind) {
      case 'range':
        return keys.range(read.from, read.to, read.limit, read.reverse).map((key) => records.get(key) as StoredRecord);
      case 'count':
        return keys.count(read.from, read.to);
      case 'lanes':
        return seekLanes(read.from, (from) => keys.range(from, read.to, 1)[0]);
    }
  }

  /** Throws if `apply` would overwrite a record by inserting it. */
  check({ insert }: Writes): void {
    const taken = insert.find(({ id }) => this.records.has(id));
    if (taken) throw new StoreError('STORE_DAMAGED', `The record ${taken.id} exists. Read it before writing it.`);
  }

  apply(writes: Writes): void {
    for (const id of writes.delete) this.#replace(id, undefined);
    for (const record of writes.update) this.#replace(record.id, detached(record));
    for (const record of writes.insert) this.#replace(record.id, detached(record));
  }

  #replace(id: string, record: StoredRecord | undefined): void {
    const old = this.records.get(id);
    for (const name of ['id', 'list', 'work'] as const) {
      const { keys, records } = this.#indexes[name];
      const [before, after] = [old?.[name], record?.[name]];
      if (before !== after && before !== undefined) {
        keys.delete(before);
        records.delete(before);
      }
      if (record && after !== undefined) {
        if (before !== after) keys.add(after);
        records.set(after, record);
      }
    }
  }
}

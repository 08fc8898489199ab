import type { Answer, Commit, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import type { Connection } from './connection.ts';
import { answer } from './records.ts';

/**
 * The jobs that this connection's last transaction claimed are those that its next one finishes.
 * Unless another connection has committed in between, they need not be read again.
 */
export class RecentRecords {
  #earlier = new Map<string, RecordContent>();
  #latest = new Map<string, RecordContent>();

  /** Call it first in every write transaction. `alone` says that no other connection has committed since the last. */
  begin(alone: boolean): void {
    this.#earlier = alone ? this.#latest : new Map();
    this.#latest = new Map();
  }

  answer(connection: Connection, read: Read): Answer {
    if (read.kind === 'ids') {
      const known: RecordContent[] = [];
      const ids: string[] = [];
      for (const id of new Set(read.ids)) {
        const record = this.#earlier.get(id);
        if (record) known.push(record);
        else ids.push(id);
      }
      return known.concat(answer(connection, { ...read, ids }) as RecordContent[]);
    }
    const found = answer(connection, read);
    if (read.kind === 'range') for (const record of found as RecordContent[]) this.#latest.set(record.id, record);
    return found;
  }

  /** Drops what is about to be written, so what is left holds whether the transaction commits or not. */
  end(commit: Commit): void {
    for (const { id } of commit.update) this.#latest.delete(id);
    for (const id of commit.delete) this.#latest.delete(id);
  }
}

import { type IDBPDatabase, openDB } from 'idb';
import { messageOf, StoreError } from '../../core/base/errors.ts';
import { storeFull, tooNew } from '../../core/queue/stores/store-kit.ts';
import { FORMAT_VERSION, migrate, type Schema } from './records.ts';

/** What browsers throw when they have closed a connection, or lost the process behind it. */
const LOST = /^(InvalidState|Unknown|Abort|TransactionInactive)Error$/;
const RECONNECTIONS = 2;

/** A connection to one database, which is opened again whenever it has been lost. */
export class Connection {
  readonly label: string;
  readonly #name: string;
  readonly #onVersionChange: () => void;
  #opened: Promise<IDBPDatabase<Schema>> | undefined;

  /** `onVersionChange` is called when another tab upgrades or deletes the database. */
  constructor(name: string, onVersionChange: () => void) {
    this.label = `The IndexedDB database "${name}"`;
    this.#name = name;
    this.#onVersionChange = onVersionChange;
  }

  /** `work` must be all or nothing, since it may run again. */
  async use<T>(work: (database: IDBPDatabase<Schema>) => Promise<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      this.#opened ??= this.#open();
      const opened = this.#opened;
      try {
        return await work(await opened);
      } catch (error) {
        if (!(error instanceof DOMException || error instanceof StoreError)) throw error;
        if (this.#opened === opened) this.close();
        if (tries === RECONNECTIONS || !LOST.test(error.name)) throw this.#explain(error);
      }
    }
  }

  close(): void {
    this.#opened?.then((database) => database.close()).catch(() => {});
    this.#opened = undefined;
  }

  async #open(): Promise<IDBPDatabase<Schema>> {
    if (!globalThis.indexedDB) {
      const advice = 'Call createApp() in the browser, or on a server use tidework/node.';
      throw new StoreError('STORE_UNAVAILABLE', `There is no IndexedDB here. ${advice}`);
    }
    const database = await openDB<Schema>(this.#name, FORMAT_VERSION, {
      upgrade: migrate,
      blocking: () => {
        database.close();
        this.#onVersionChange();
      },
    });
    if (database.objectStoreNames.contains('records')) return database;
    database.close();
    throw new StoreError('STORE_DAMAGED', `${this.label} is not a store, and was left untouched. Choose another name.`);
  }

  #explain(cause: Error): Error {
    if (cause instanceof StoreError) return cause;
    if (cause.name === 'VersionError') return tooNew(this.label, cause);
    if (cause.name === 'QuotaExceededError') return storeFull(this.label, cause);
    const problem = `${this.label} cannot be used: ${messageOf(cause)} Check that this site may store data.`;
    return new StoreError('STORE_UNAVAILABLE', problem, { cause });
  }
}

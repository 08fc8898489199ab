import type { IDBPDatabase } from 'idb';
import { aName, checkOptions } from '../../core/base/options/check-options.ts';
import type { Cancel } from '../../core/base/time/clock.ts';
import type { Change, Commit, Plan, QueueStore, Read, Reply, StoredRecord } from '../../core/contracts/queue-store.ts';
import { aDurability, type Durability, notOpen } from '../../core/queue/stores/store-kit.ts';
import { Connection } from './connection.ts';
import { watchDevice } from './device.ts';
import { type LaneCounters, updateCounters } from './lane-counters.ts';
import { lockPresence } from './presence.ts';
import { answer, type Schema, write } from './records.ts';
import { TabChannel } from './tab-channel.ts';

/** Every read wakes the device, and costs its battery. */
const POLL_INTERVAL = 120_000;

export interface IndexedDbStoreOptions {
  /** A database that holds nothing else. Default `'tidework'`. */
  readonly name?: string | undefined;
  /** Default `'normal'`, which survives a crashed tab or browser. `'full'` also survives power loss. */
  readonly durability?: Durability | undefined;
}

/**
 * A store in IndexedDB, which a site's tabs and workers share.
 *
 * @example
 * import { createApp, indexedDbStore } from 'tidework/browser';
 * const app = await createApp({ store: indexedDbStore({ name: 'my-app', durability: 'full' }) });
 */
export function indexedDbStore(options?: IndexedDbStoreOptions): QueueStore {
  const { name = 'tidework', durability } = checkOptions(options, 'indexedDbStore()', {
    name: aName(),
    durability: aDurability,
  });
  return new IndexedDbStore(name, durability === 'full' ? 'strict' : 'relaxed');
}

class IndexedDbStore implements QueueStore {
  readonly location: string;
  readonly presence = lockPresence();
  readonly pollInterval = globalThis.BroadcastChannel && POLL_INTERVAL;
  readonly #durability: IDBTransactionDurability;
  readonly #channel: TabChannel;
  readonly #connection: Connection;
  /** The transactions that cannot end unless this page keeps running. Even a reader among them blocks writers. */
  readonly #pending = new Set<{ abort(): void }>();
  /** Set while the store is open. */
  #unwatchDevice: Cancel | undefined;

  constructor(name: string, durability: IDBTransactionDurability) {
    this.location = `indexeddb:${name}`;
    this.#durability = durability;
    this.#channel = new TabChannel(name);
    this.#connection = new Connection(name, () => this.#channel.wake());
  }

  async open(): Promise<void> {
    await this.#connection.use(async () => {});
    this.#channel.listen();
    this.#unwatchDevice ??= watchDevice((event) => {
      if (event === 'resume') this.#channel.listen();
      if (event === 'suspend') this.#suspend();
      if (event === 'visibility') this.#channel.wake();
    });
  }

  async transact<T>(plan: Plan<T>): Promise<T> {
    const commit = await this.#use((database) => this.#run(database, plan));
    this.#channel.announce(commit.notices);
    return commit.result;
  }

  read(reads: readonly Read[]): Promise<Reply> {
    return this.#use(async (database) => {
      const transaction = database.transaction('records');
      this.#pending.add(transaction);
      const all = Promise.all([Promise.all(reads.map((read) => answer(transaction.store, read))), transaction.done]);
      const [answers] = await all.finally(() => this.#pending.delete(transaction));
      return { now: Date.now(), answers };
    });
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#channel.watch(listener);
  }

  async close(): Promise<void> {
    this.#unwatchDevice?.();
    this.#unwatchDevice = undefined;
    this.#channel.stopListening();
    this.#connection.close();
  }

  async #use<T>(work: (database: IDBPDatabase<Schema>) => Promise<T>): Promise<T> {
    if (!this.#unwatchDevice) throw notOpen(this.#connection.label);
    return this.#connection.use(work);
  }

  async #run<T>(database: IDBPDatabase<Schema>, plan: Plan<T>): Promise<Commit<T>> {
    const transaction = database.transaction('records', 'readwrite', { durability: this.#durability });
    const { store, done } = transaction;
    done.catch(() => {});
    this.#pending.add(transaction);
    const steps = plan();
    const seen = new Map<string, StoredRecord>();
    let step: ReturnType<typeof steps.next>;
    try {
      for (step = steps.next(); !step.done; ) {
        const answers = await Promise.all(step.value.map((read) => answer(store, read)));
        for (const found of answers.flat()) if (typeof found === 'object') seen.set(found.id, found);
        step = steps.next({ now: Date.now(), answers });
      }
      await updateCounters(store as unknown as LaneCounters, step.value, seen);
      write(store, step.value);
      this.#channel.promise(step.value.notices);
      transaction.commit?.();
    } catch (error) {
      abort(transaction);
      throw error;
    } finally {
      this.#pending.delete(transaction);
    }
    await done;
    return step.value;
  }

  /** A frozen page would keep its transactions open and block every other tab. They are rerun when it resumes. */
  #suspend(): void {
    for (const transaction of this.#pending) abort(transaction);
    this.#channel.stopListening();
  }
}

function abort(transaction: { abort(): void }): void {
  try {
    transaction.abort();
  } catch {
    // The transaction has ended already.
  }
}

import { resolve } from 'node:path';
import { UsageError } from '../../../core/base/errors.ts';
import { aName, checkOptions } from '../../../core/base/options/check-options.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { inMicrotask } from '../../../core/base/time/real-time.ts';
import type { Change, Plan, QueueStore, Read, Reply } from '../../../core/contracts/queue-store.ts';
import { runPlan } from '../../../core/queue/stores/run-plan.ts';
import { aDurability, type Durability, hasWrites, notOpen, Watchers } from '../../../core/queue/stores/store-kit.ts';
import { startWatchdog } from '../../system/watchdog.ts';
import { explain } from './errors.ts';
import { withLock } from './lock-file.ts';
import { Replica } from './replica.ts';

export interface FolderOptions {
  /** A folder on a local disk. It is made if it is missing. */
  readonly path: string;
  /** Default `'normal'`, which survives a killed process. `'full'` also survives power loss. */
  readonly durability?: Durability | undefined;
}

export function checkFolderOptions(options: unknown, owner: string): { folder: string; sync: boolean } {
  const { path, durability } = checkOptions(options, owner, { path: aName(), durability: aDurability });
  if (!path) throw new UsageError(`${owner} needs the path of a folder.`);
  return { folder: resolve(path), sync: durability === 'full' };
}

/**
 * A store in a folder, with no native code. Processes on one machine can share it, and each holds it all in memory.
 *
 * @example
 * import { createApp, fileStore } from 'tidework/node';
 * const app = await createApp({ store: fileStore({ path: 'jobs', durability: 'full' }) });
 */
export function fileStore(options: FolderOptions): QueueStore {
  const { folder, sync } = checkFolderOptions(options, 'fileStore()');
  return new FileStore(folder, sync);
}

class FileStore implements QueueStore {
  readonly location: string;
  readonly #folder: string;
  readonly #sync: boolean;
  readonly #watchers = new Watchers((active) => this.#setPolling(active));
  #replica: Replica | undefined;
  #stopWatchdog: Cancel | undefined;

  constructor(folder: string, sync: boolean) {
    this.location = `file:${folder}`;
    this.#folder = folder;
    this.#sync = sync;
  }

  async open(): Promise<void> {
    // Watchers are told in a microtask, since one may call the store while that is still reading its log.
    this.#replica ??= new Replica(this.#folder, (change) => inMicrotask(() => this.#watchers.tell(change)));
    await this.read([]).catch(async (error) => {
      await this.close();
      throw error;
    });
  }

  async transact<T>(plan: Plan<T>): Promise<T> {
    try {
      // Catching up before the lock is taken keeps other writers from waiting for it.
      this.#current();
      return await withLock(this.#folder, () => this.#run(plan));
    } catch (error) {
      throw explain(this.#folder, error);
    }
  }

  async read(reads: readonly Read[]): Promise<Reply> {
    try {
      const { tables } = this.#current();
      return { now: Date.now(), answers: reads.map((read) => tables.answer(read)) };
    } catch (error) {
      throw explain(this.#folder, error);
    }
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#watchers.add(listener);
  }

  async close(): Promise<void> {
    this.#replica?.close();
    this.#replica = undefined;
  }

  #run<T>(plan: Plan<T>): T {
    // Compaction comes first, so that its failure cannot be mistaken for a failure to commit.
    this.#current().compactIfDue();
    for (;;) {
      const replica = this.#current();
      const commit = runPlan(plan, Date.now(), (read) => replica.tables.answer(read));
      replica.tables.check(commit);
      if (!hasWrites(commit) || replica.commit(commit, this.#sync)) return commit.result;
    }
  }

  #current(): Replica {
    if (!this.#replica) throw notOpen(this.#folder);
    this.#replica.catchUp();
    return this.#replica;
  }

  /** After a failed read, polling rests until another call succeeds, since each try would read the whole log. */
  #setPolling(active: boolean): void {
    this.#stopWatchdog?.();
    const poll = (): unknown => this.#replica?.loaded && this.read([]).catch(() => {});
    if (active) this.#stopWatchdog = startWatchdog(() => this.#folder, poll);
  }
}

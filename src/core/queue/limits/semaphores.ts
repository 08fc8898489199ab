import type { IdsRead, RangeRead } from '../../contracts/queue-store.ts';
import { amend, type Job } from '../../model/job.ts';
import type { Keys } from '../records/keys.ts';
import { inLane, peekAt } from '../records/ranges.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { endOfPause, type Pause } from './pause.ts';

/** A semaphore that another transaction has is tried again after this long. */
export const BUSY_PAUSE = 10;

/**
 * The stored state of a group, a concurrency limit, a rate limit, or a cache entry that is being computed. A job that
 * finds no room is blocked on the semaphore, where claims never see it. The field names are part of the stored format.
 */
export interface Semaphore {
  readonly id: string;
  limit: number;
  /** The ids of the jobs that hold its slots. A job gets its slot as it is unblocked, so no other can take it first. */
  holders: string[];
  /** `lent` has the holders that have not started yet. `lapses` counts how often in a row such slots were taken back. */
  lent?: string[];
  lapses?: number;
  /** For a rate limit, which has no holders: its window, and the starts within it as [time, count]. */
  per?: number;
  starts?: [time: number, count: number][];
  pause?: Pause;
  wholeTask?: boolean;
  /** When a worker must check it again, even if no job ends. */
  dueAt?: number | undefined;
}

export function dueSemaphoresRead(keys: Keys, limit: number): RangeRead {
  return peekAt(inLane('work', keys.of('reopens')), limit);
}

export function startsSince(semaphore: Semaphore, now: number): NonNullable<Semaphore['starts']> {
  return semaphore.starts?.filter(([time]) => time + (semaphore.per as number) > now) ?? [];
}

/** How many more jobs the semaphore could let start now. */
export function roomIn(semaphore: Semaphore, now: number): number {
  if (endOfPause(semaphore.pause, now)) return 0;
  return (
    semaphore.limit - semaphore.holders.length - startsSince(semaphore, now).reduce((sum, [, count]) => sum + count, 0)
  );
}

export function withSlot(job: Job, semaphore: Semaphore): Job {
  if (!semaphore.holders.includes(job.id)) semaphore.holders.push(job.id);
  return job.slots?.includes(semaphore.id) ? job : amend(job, { slots: [...(job.slots ?? []), semaphore.id] });
}

/** The job is using the slot, which can then no longer be taken back. */
export function useSlot(job: Job, semaphore: Semaphore): Job {
  if (semaphore.lent?.includes(job.id))
    Object.assign(semaphore, { lent: semaphore.lent.filter((id) => id !== job.id), lapses: 0 });
  return withSlot(job, semaphore);
}

export function semaphoreReads(keys: Keys, ids: readonly string[]): [lock: IdsRead, semaphores: IdsRead] {
  return [
    { kind: 'ids', ids: [keys.of('gate')], parts: ids },
    { kind: 'ids', ids, peek: true },
  ];
}

/** The first members of a group, or the first `after` the one of that order, by their pointers. */
export function membersRead(group: string, limit: number, after?: string): RangeRead {
  return peekAt({ ...inLane('id', group), ...(after && { from: `${group}|${after}!` }) }, limit);
}

/** The first jobs that are blocked on a semaphore. */
export function blockedRead(semaphore: string, limit: number): RangeRead {
  return peekAt(inLane('work', semaphore), limit);
}

/**
 * The semaphores that one transaction has read and locked. One that nobody uses has no record, so each is locked as a
 * part of the namespace's one lock. Only a transaction's first `load` should wait, or two could wait for each other.
 */
export class Semaphores {
  readonly tx: Transaction;
  readonly #lockAll: boolean;
  readonly #semaphores = new Map<string, Semaphore>();
  /** The JSON of each stored semaphore, as it was read. */
  readonly #before = new Map<string, string | undefined>();

  constructor(tx: Transaction, lockAll = false) {
    this.tx = tx;
    this.#lockAll = lockAll;
  }

  has(id: string): boolean {
    return this.#semaphores.has(id);
  }

  get(id: string): Semaphore {
    return this.#semaphores.get(id) as Semaphore;
  }

  /** With `skipBusy`, it leaves out those that another transaction has. `ahead` is read under their locks. */
  *load(ids: Iterable<string>, { skipBusy, ahead }: Pick<IdsRead, 'skipBusy' | 'ahead'> = {}): Subplan {
    const { tx } = this;
    const unread = [...new Set(ids)].filter((id) => !this.has(id) && !tx.busy.has(id));
    if (unread.length === 0) return;
    const [lock, read] = semaphoreReads(tx.keys, unread);
    const [locks, records] = yield* tx.read([
      { ...lock, parts: this.#lockAll ? undefined : lock.parts, skipBusy },
      { ...read, ahead },
    ]);
    if (locks.length === 0) tx.saveRecord(tx.keys.of('gate'), 'lock');
    const locked = records.filter(({ id }) => !tx.busy.has(id));
    for (const id of unread) if (!tx.busy.has(id)) this.#semaphores.set(id, { id, limit: 1, holders: [] });
    for (const semaphore of tx.parse<Semaphore>(locked)) this.#semaphores.set(semaphore.id, semaphore);
    for (const { id, head } of locked) this.#before.set(id, head);
  }

  /** Writes those that changed. One that nobody holds or waits for is deleted. */
  save(): void {
    const { tx } = this;
    for (const [id, semaphore] of this.#semaphores) {
      const before = this.#before.get(id);
      // No job is blocked on a limit of a whole task, so none is unblocked. Other workers are told of the free slot.
      if (semaphore.wholeTask && semaphore.holders.length < JSON.parse(before ?? '{}').holders?.length)
        tx.announce('queues');
      if (semaphore.holders.length === 0 && semaphore.dueAt === undefined) {
        if (before) tx.removeRecord(id);
      } else if (JSON.stringify(semaphore) !== before) {
        tx.saveRecord(id, semaphore, {
          work: semaphore.dueAt === undefined ? undefined : tx.keys.timed('reopens', semaphore.dueAt, id),
        });
      }
    }
  }

  /** The soonest time at which one of them must be checked. */
  dueAt(): number {
    return [...this.#semaphores.values()].reduce((soonest, { dueAt = Infinity }) => Math.min(soonest, dueAt), Infinity);
  }
}

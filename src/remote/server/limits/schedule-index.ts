import { ScheduleStore } from '../../../core/features/schedules/schedule-store.ts';
import type { AppStorage } from '../../../core/queue/client.ts';
import { waitingBytesOf } from '../../../core/queue/queries/backlog.ts';
import { segment } from '../../../core/queue/records/keys.ts';
import type { Transaction } from '../../../core/queue/records/transaction.ts';

/** A declaration that has not ended by then died with its server. */
const DECLARE_TIMEOUT = 60_000;
/** The most schedules that one refusal looks for. */
const CHECKED_AT_ONCE = 100;

/**
 * A backend cannot count by subject, so one record in the store lists a subject's schedules. It is part of the stored
 * format. A schedule can be removed without the index being told, so a full index is checked against the backend.
 */
export interface IndexEntry {
  readonly id: string;
  readonly bytes: number;
  /** When the entry was written. It is cleared once the schedule has been stored. */
  readonly pendingSince?: number | undefined;
  /** Differs each time that the entry is written. */
  readonly token?: string | undefined;
}

/** The record that lists one subject's schedules. */
export class ScheduleIndex {
  readonly #storage: AppStorage;
  readonly #subject: string;

  constructor(storage: AppStorage, subject: string) {
    this.#storage = storage;
    this.#subject = subject;
  }

  /** A subject that has no record yet may still have schedules, so the backend is then listed. */
  async read(): Promise<IndexEntry[]> {
    const stored = await this.#storage.client.query((tx) => tx.loadRecord<IndexEntry[]>(this.#id(tx)));
    if (stored) return stored;
    const all = await new ScheduleStore(this.#storage).list();
    const own = all.filter(({ request }) => request.subject === this.#subject);
    const found = own.map(({ id, request }) => ({ id, bytes: waitingBytesOf(request) }));
    await this.change(found, (all) => all);
    return found;
  }

  change(initial: IndexEntry[], change: (all: IndexEntry[], now: number) => IndexEntry[]): Promise<void> {
    const idIn = (tx: Transaction): string => this.#id(tx);
    return this.#storage.client.transact(function* (tx) {
      const all = (yield* tx.loadRecord<IndexEntry[]>(idIn(tx))) ?? initial;
      tx.saveRecord(idIn(tx), change(all, tx.now));
    });
  }

  /** Finds the entries whose schedules are gone. Of a long list, it checks a different part each time. */
  async goneAmong(all: readonly IndexEntry[]): Promise<IndexEntry[]> {
    const schedules = new ScheduleStore(this.#storage);
    const now = await schedules.now();
    const from = Math.floor(Math.random() * all.length);
    const checked = [...all.slice(from), ...all.slice(0, from)]
      .filter(({ pendingSince = -Infinity }) => pendingSince < now - DECLARE_TIMEOUT)
      .slice(0, CHECKED_AT_ONCE);
    const stored = await Promise.all(checked.map(({ id }) => schedules.get(id)));
    return checked.filter((_, at) => stored[at]?.request.subject !== this.#subject);
  }

  #id({ keys }: Transaction): string {
    return keys.of('quota', `schedules/${segment(this.#subject)}`);
  }
}

/** Removes the entry at once, which a later check of only some entries might not. */
export async function releaseSchedule(storage: AppStorage, subject: string, id: string): Promise<void> {
  const index = new ScheduleIndex(storage, subject);
  const known = await index.read();
  const gone = await index.goneAmong(known.filter((one) => one.id === id));
  await index.change(known, (all) => without(all, gone));
}

/** Removes the entries that are gone. One that has been written again since the check stays. */
export function without(all: readonly IndexEntry[], gone: readonly IndexEntry[]): IndexEntry[] {
  return all.filter((one) => !gone.some(({ id, token }) => id === one.id && token === one.token));
}

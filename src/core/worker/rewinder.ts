import { ClockCheck } from '../base/time/clock-check.ts';
import type { Database } from '../queue/records/database.ts';
import { findAhead, REWIND_BATCH, rewind } from '../queue/rewind.ts';

/** Finds the retries, debounces, sleeps, rate limits and leases that a wrong clock has left in the future. */
export class Rewinder {
  readonly #check = new ClockCheck();
  readonly #database: Database;
  #cursor: string | undefined;
  #batches = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Takes each time that the store tells. Gives true if its clock has gone back. */
  saw(now: number): boolean {
    const wentBack = this.#check.saw(now);
    if (wentBack) this.#cursor = undefined;
    return wentBack;
  }

  /** Looks through one batch, if a check is due. Gives true if it found any, and should go on at once. */
  async rewind(): Promise<boolean> {
    if (!this.#check.isDue) return false;
    const ahead = await this.#database.query((tx) => findAhead(tx, this.#cursor));
    const found = ahead.jobs.length + ahead.semaphores.length + ahead.workers.length > 0;
    if (found) await this.#database.transact((tx) => rewind(tx, ahead));
    this.#cursor = ahead.cursor;
    if (!ahead.cursor && !found) this.#check.done(this.#batches * REWIND_BATCH);
    this.#batches = ahead.cursor ? this.#batches + 1 : 0;
    return found;
  }
}

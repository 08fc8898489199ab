import type { Database } from '../storage/database.ts';
import type { WorkerNote } from './lease.ts';
import { type Departure, dismiss, removeExpired, survey } from './upkeep.ts';

/** The chores that every worker shares: freeing the jobs of dead workers, and deleting old jobs. */
export class Janitor {
  readonly #database: Database;
  readonly #onDeparture: () => void;
  readonly #watching = new Map<string, AbortController>();
  /** By the store's clock. */
  #trustedFrom = 0;
  #lastSurveyAt: number | undefined;

  constructor(database: Database, onDeparture: () => void) {
    this.#database = database;
    this.#onDeparture = onDeparture;
  }

  /** Gives true if there is more to do at once. */
  async sweep(self: string, lease: number): Promise<boolean> {
    const { now, workers, anyExpired } = await this.#database.query(survey);
    // After an outage or a laptop's sleep every lease looks expired. The others get time to renew theirs.
    if (now - (this.#lastSurveyAt ?? now) > Math.max(lease / 2, 2000))
      this.#trustedFrom = now + Math.min(lease / 2, 10_000);
    this.#lastSurveyAt = now;

    for (const worker of workers) {
      const departure = worker.id === self ? undefined : await this.#departureOf(worker, now);
      if (departure) await this.#database.transact((ledger) => dismiss(ledger, departure));
    }
    return anyExpired && this.#database.transact(removeExpired);
  }

  stop(): void {
    for (const controller of this.#watching.values()) controller.abort();
    this.#watching.clear();
  }

  async #departureOf({ id, present, expiresAt }: WorkerNote, now: number): Promise<Departure | undefined> {
    const { presence } = this.#database.store;
    if (!(present && presence)) {
      const expired = expiresAt <= now && now >= this.#trustedFrom;
      return expired
        ? { worker: id, reason: 'its worker died or went silent', death: true, ifExpired: true }
        : undefined;
    }
    const status = await presence.check(id);
    if (status !== 'present') return { worker: id, reason: `its tab ${status}`, death: status === 'died' };
    if (!this.#watching.has(id)) {
      const controller = new AbortController();
      this.#watching.set(id, controller);
      void presence.departure(id, controller.signal).then(() => this.#watching.delete(id) && this.#onDeparture());
    }
    return undefined;
  }
}

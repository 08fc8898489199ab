import type { AppState } from '../app/app-state.ts';
import { hasCode } from '../base/errors.ts';
import { artifactStoreOf } from '../features/artifacts/artifact-store.ts';
import type { WorkerRecord } from '../queue/lease.ts';
import type { Database } from '../queue/records/database.ts';
import { endLease, type LeaseEnd, removeExpired, survey } from '../queue/rescue.ts';
import { deleteDiscardedResults } from '../queue/results/discards.ts';

const HOUR = 3_600_000;

/** The chores that every worker shares: freeing the jobs of dead workers, and deleting old jobs and unused bytes. */
export class Janitor {
  readonly #database: Database;
  readonly #app: AppState;
  readonly #onDeparture: () => void;
  readonly #watching = new Map<string, AbortController>();
  /** By the store's clock. */
  #trustedFrom = 0;
  #lastSurveyAt: number | undefined;
  #collectAt = 0;
  #discarding: 'idle' | 'busy' | 'failed' = 'idle';

  constructor(app: AppState, onDeparture: () => void) {
    this.#app = app;
    this.#database = app.database;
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
      if (departure) await this.#database.transact((tx) => endLease(tx, departure));
    }
    const { results } = this.#database;
    const more = anyExpired && (await this.#database.transact((tx) => removeExpired(tx, !!results)));
    if (results) void this.#discardResults();
    if (now >= this.#collectAt) void this.#collectBytes(now);
    return more;
  }

  stop(): void {
    for (const controller of this.#watching.values()) controller.abort();
    this.#watching.clear();
  }

  /** It runs beside the worker's loop, which a slow backend must not hold up. */
  async #discardResults(): Promise<void> {
    const before = this.#discarding;
    if (before === 'busy') return;
    this.#discarding = 'busy';
    try {
      await deleteDiscardedResults(this.#database);
      this.#discarding = 'idle';
    } catch (error) {
      this.#discarding = 'failed';
      if (before === 'idle' && !this.#app.closed) this.#app.logger.warn('Old results cannot be deleted yet.', error);
    }
  }

  async #collectBytes(now: number): Promise<void> {
    this.#collectAt = now + HOUR;
    await artifactStoreOf(this.#app)
      .collectIfDue()
      .catch(
        (error) =>
          this.#app.closed ||
          hasCode(error, 'STORE_UNAVAILABLE') ||
          this.#app.logger.warn('Unused bytes cannot be collected yet.', error),
      );
  }

  async #departureOf({ id, present, expiresAt }: WorkerRecord, now: number): Promise<LeaseEnd | undefined> {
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

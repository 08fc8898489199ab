import type { FeaturePoints } from '../queue/feature-points.ts';
import type { WorkerRecord } from '../queue/lease.ts';
import type { Database } from '../queue/records/database.ts';
import type { LeaseEnd } from '../queue/rescue.ts';
import { endLease } from '../queue/rescue.ts';
import type { Survey } from '../queue/survey.ts';

/** However short its lease, a tab may be busy for this long without being taken for frozen. */
const SHORTEST_SILENCE = 10_000;

/** Finds the workers that have died or frozen, and ends their leases, so that their jobs count as interrupted. */
export class Rescuer {
  readonly #database: Database;
  readonly #features: FeaturePoints;
  readonly #lease: number;
  readonly #onWorkerGone: () => void;
  readonly #watching = new Map<string, AbortController>();
  /** The workers that were asked for a sign of life, and have given none so far. */
  readonly #silent = new Map<string, 'asked' | 'frozen'>();
  /** No lease counts as expired before this time, by the store's clock. */
  #trustedFrom = 0;
  #lastSurveyAt: number | undefined;

  /** `onWorkerGone` is called when the store's `presence` reports the end of another worker. */
  constructor(database: Database, features: FeaturePoints, lease: number, onWorkerGone: () => void) {
    this.#database = database;
    this.#features = features;
    this.#lease = lease;
    this.#onWorkerGone = onWorkerGone;
  }

  async rescue({ now, workers, holders }: Survey, self: string): Promise<void> {
    // After an outage, a laptop's sleep or a step of the clock, leases look expired, so the others get time to renew.
    // A lease may have as little as a third left when an outage begins.
    if (Math.abs(now - (this.#lastSurveyAt ?? now)) > Math.max(this.#lease / 3, 2000))
      this.#trustedFrom = now + Math.min(this.#lease / 2, 10_000);
    this.#lastSurveyAt = now;

    for (const worker of workers) {
      const end = worker.id === self ? undefined : await this.#endOf(worker, now);
      if (end) await this.#database.transact((tx) => endLease(tx, end, this.#features));
      else if (worker.id !== self && holders.includes(worker.id)) this.#askForSignOfLife(worker);
    }
  }

  stop(): void {
    for (const controller of this.#watching.values()) controller.abort();
    this.#watching.clear();
    this.#silent.clear();
  }

  /** Gives undefined while the worker lives. */
  async #endOf({ id, present, expiresAt }: WorkerRecord, now: number): Promise<LeaseEnd | undefined> {
    const { presence } = this.#database.store;
    if (!(present && presence)) {
      if (now < expiresAt || now < this.#trustedFrom) return undefined;
      return { worker: id, reason: 'its worker died or went silent', death: true, ifExpired: true };
    }
    const isFrozen = this.#silent.get(id) === 'frozen' && this.#silent.delete(id);
    const status = isFrozen ? 'froze' : await presence.check(id);
    if (status !== 'present') return { worker: id, reason: `its tab ${status}`, death: status === 'died' };
    if (!this.#watching.has(id)) {
      const controller = new AbortController();
      this.#watching.set(id, controller);
      void presence.departure(id, controller.signal).then(() => this.#watching.delete(id) && this.#onWorkerGone());
    }
    return undefined;
  }

  /** A frozen tab keeps its presence. A worker of the first release, which has no `duration`, never answers. */
  #askForSignOfLife({ id, present, duration }: WorkerRecord): void {
    const { presence } = this.#database.store;
    if (!(present && duration && presence?.responds) || this.#silent.has(id)) return;
    this.#silent.set(id, 'asked');
    void presence.responds(id, Math.max(duration, SHORTEST_SILENCE)).then((responds) => {
      if (!this.#silent.delete(id) || responds) return;
      this.#silent.set(id, 'frozen');
      this.#onWorkerGone();
    });
  }
}

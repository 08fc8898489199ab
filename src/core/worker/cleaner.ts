import type { Logger } from '../contracts/logger.ts';
import { clean } from '../queue/clean.ts';
import type { FeaturePoints } from '../queue/feature-points.ts';
import type { Database } from '../queue/records/database.ts';
import { deleteDiscardedResults } from '../queue/results/discards.ts';
import type { Survey } from '../queue/survey.ts';

/** Deletes the jobs that are past their `keep`, their results in a backend, and expired records. */
export class Cleaner {
  readonly #database: Database;
  readonly #features: FeaturePoints;
  readonly #logger: Logger;
  #results: 'idle' | 'busy' | 'failed' = 'idle';
  #stopped = false;

  constructor(database: Database, features: FeaturePoints, logger: Logger) {
    this.#database = database;
    this.#features = features;
    this.#logger = logger;
  }

  /** Deletes one batch. Gives true if there is more to delete at once. */
  async clean({ anyExpired }: Survey): Promise<boolean> {
    const { results } = this.#database;
    const more = anyExpired && (await this.#database.transact((tx) => clean(tx, !!results, this.#features)));
    if (results && this.#results !== 'busy') void this.#deleteResults();
    return more;
  }

  stop(): void {
    this.#stopped = true;
  }

  /** It runs beside the worker's loop, which a slow backend must not hold up. */
  async #deleteResults(): Promise<void> {
    const failedBefore = this.#results === 'failed';
    this.#results = 'busy';
    try {
      await deleteDiscardedResults(this.#database);
      this.#results = 'idle';
    } catch (error) {
      this.#results = 'failed';
      if (!failedBefore && !this.#stopped) this.#logger.warn('Old results cannot be deleted yet.', error);
    }
  }
}

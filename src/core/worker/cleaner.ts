import { clean } from '../queue/clean.ts';
import type { Survey } from '../queue/survey.ts';
import type { WorkerDependencies } from './settings.ts';

/** Deletes the jobs that are past their `keep`, their results in a backend, and expired records. */
export class Cleaner {
  readonly #dependencies: WorkerDependencies;
  #results: 'idle' | 'busy' | 'failed' = 'idle';
  #stopped = false;

  constructor(dependencies: WorkerDependencies) {
    this.#dependencies = dependencies;
  }

  /** Deletes one batch. Gives true if there is more to delete at once. */
  async clean({ anyExpired }: Survey): Promise<boolean> {
    const { database, features } = this.#dependencies;
    const { results } = database;
    const more = anyExpired && (await database.transact((tx) => clean(tx, !!results, features)));
    if (results && this.#results !== 'busy') void this.#deleteResults();
    return more;
  }

  stop(): void {
    this.#stopped = true;
  }

  /** It runs beside the worker's loop, which a slow backend must not hold up. */
  async #deleteResults(): Promise<void> {
    const { database, logger, resultBackend } = this.#dependencies;
    const failedBefore = this.#results === 'failed';
    this.#results = 'busy';
    try {
      await resultBackend.loaded?.deleteDiscardedResults(database);
      this.#results = 'idle';
    } catch (error) {
      this.#results = 'failed';
      if (!failedBefore && !this.#stopped) logger.warn('Old results cannot be deleted yet.', error);
    }
  }
}

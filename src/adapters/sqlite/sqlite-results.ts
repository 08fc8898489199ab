import type { ResultBackend } from '../../core/contracts/result-backend.ts';
import { resultsIn } from '../../core/queue/results/results-in-store.ts';
import { type SqliteStoreOptions, sqliteStore } from './sqlite-store.ts';

/**
 * A result backend in a SQLite file.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * import { sqliteResults } from 'tidework/sqlite';
 * const app = await createApp({ results: sqliteResults({ path: 'results.db' }) });
 */
export function sqliteResults(options: SqliteStoreOptions): ResultBackend {
  return resultsIn(sqliteStore(options));
}

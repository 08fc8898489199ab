export type { SqliteDatabase } from './connection.ts';
export { delaySync } from './delay-sync.ts';
export { sqliteResults } from './sqlite-results.ts';
export { type SqliteStoreOptions, sqliteStore } from './sqlite-store.ts';

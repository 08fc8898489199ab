export type { SqliteDatabase } from './connection.ts';
export { type SqliteStoreOptions, sqliteStore } from './sqlite-store.ts';

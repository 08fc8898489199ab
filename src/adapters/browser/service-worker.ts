export { createApp, type ServiceWorkerApp } from './create-static-app.ts';
export { type DrainOnSyncOptions, drainOnSync } from './drain-on-sync.ts';
export { type IndexedDbStoreOptions, indexedDbStore } from './indexeddb-store.ts';
export type { BrowserAppOptions } from './open-app.ts';

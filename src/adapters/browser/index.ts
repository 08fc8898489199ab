export { type BrowserApp, createApp, type WebWorkOptions } from './create-app.ts';
export { type IndexedDbStoreOptions, indexedDbStore } from './indexeddb-store.ts';
export type { BrowserAppOptions } from './open-app.ts';

export * from './reloads/reloading-worker.ts';
export * from './shared-chunks.ts';

export * from '../queue/stores/memory-store.ts';
export * from './shared-chunks.ts';

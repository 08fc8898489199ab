export * from '../features/cache/index.ts';
export * from './shared-chunks.ts';

export * from '../features/pauses/index.ts';
export * from './shared-chunks.ts';

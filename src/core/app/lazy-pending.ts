export * from './shared-chunks.ts';
export * from './streams/pending.ts';

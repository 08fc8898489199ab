export * from './shared-chunks.ts';

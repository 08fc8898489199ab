export * from '../features/follow-ups/index.ts';
export * from './shared-chunks.ts';

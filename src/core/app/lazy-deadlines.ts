export * from '../features/deadlines/index.ts';
export * from './shared-chunks.ts';

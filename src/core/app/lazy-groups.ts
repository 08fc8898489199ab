export * from '../features/groups/index.ts';
export * from './shared-chunks.ts';

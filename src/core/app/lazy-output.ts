export * from '../features/output/index.ts';
export * from './shared-chunks.ts';

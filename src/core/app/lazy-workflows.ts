export * from '../features/workflows/runs/index.ts';
export * from './shared-chunks.ts';

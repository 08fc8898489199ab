export * from '../features/fairness/index.ts';
export * from './shared-chunks.ts';

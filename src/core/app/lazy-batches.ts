export * from '../features/batches/claim-batches.ts';
export * from './shared-chunks.ts';

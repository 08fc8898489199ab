export * from '../features/artifacts/artifact-store.ts';
export * from './shared-chunks.ts';

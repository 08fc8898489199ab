export * from '../worker/result-backend.ts';
export * from './shared-chunks.ts';

export * from './explain-job.ts';
export * from './shared-chunks.ts';

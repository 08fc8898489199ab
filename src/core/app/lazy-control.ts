export * from './job-control.ts';
export * from './shared-chunks.ts';

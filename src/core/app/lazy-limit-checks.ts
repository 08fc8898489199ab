export * from '../model/tasks/check-limits.ts';
export * from './shared-chunks.ts';

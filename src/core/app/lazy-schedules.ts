export * from '../features/schedules/index.ts';
export * from './shared-chunks.ts';

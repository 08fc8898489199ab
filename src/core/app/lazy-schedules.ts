// See lazy-engine.ts.
export * from '../features/schedules/index.ts';
export * from './lazy-engine.ts';

// See lazy-engine.ts.
export * from '../features/cache/index.ts';
export * from './lazy-engine.ts';

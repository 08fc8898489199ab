// See lazy-engine.ts.
export * from '../features/workflows/runs/index.ts';
export * from './lazy-engine.ts';

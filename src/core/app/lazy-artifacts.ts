// See lazy-engine.ts.
export * from '../features/artifacts/artifact-store.ts';
export * from './lazy-engine.ts';

// One module, so that a page fetches one chunk.
export * from '../../core/app/engine.ts';
export { webWorkerPool } from './web-workers.ts';

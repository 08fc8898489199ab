// What a page does not need in order to enqueue and watch jobs, and so loads on first use.

export { memoryStore } from './memory/memory-store.ts';
export { newWorker } from './workers/new-worker.ts';

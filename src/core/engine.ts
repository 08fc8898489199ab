// What a page does not need in order to enqueue and watch a job, and so loads on first use.
export { clearCache } from './cache/entries.ts';
export { countsReader, follow, pageReader } from './jobs/lists.ts';
export { clearQueue, listQueues, queueSize, setQueuePaused } from './jobs/queues.ts';
export { retryJob } from './jobs/retry.ts';
export { memoryStore } from './memory/memory-store.ts';
export * from './schedules/manage.ts';
export { Scheduler } from './schedules/scheduler.ts';
export { newWorker } from './workers/new-worker.ts';
export { sendSignal } from './workflows/runs/inbox.ts';

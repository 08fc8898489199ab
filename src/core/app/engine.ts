// What a page does not need in order to enqueue and watch a job. It is fetched soon after the app has opened.
export { cancelById } from '../queue/cancel.ts';
export { listWorkers } from '../queue/lease.ts';
export { countsReader, pageReader } from '../queue/queries/lists.ts';
export { readLogs } from '../queue/queries/logs.ts';

export { clearQueue, listQueues, queueSize, setQueuePaused } from '../queue/queues.ts';
export { fetchResults } from '../queue/results/fetch-results.ts';
export { retryJob } from '../queue/retry.ts';
export { memoryStore } from '../queue/stores/memory-store.ts';
export { Worker } from '../worker/worker.ts';
export { workerDependencies } from './attach-features.ts';
export { newWorker } from './new-worker.ts';
export { expectReloads } from './reloads/replaced-apps.ts';
export { SchedulerLoader } from './scheduler-loader.ts';
export { follow } from './streams/follow.ts';

// What a page does not need in order to enqueue and watch a job, and so loads on first use.
export { clearCache } from '../features/cache/entries.ts';
export { adopt, markAcknowledged, unacknowledged } from '../features/forwarding/forwarded.ts';
export * from '../features/schedules/manage.ts';
export { Scheduler } from '../features/schedules/scheduler.ts';
export { readHistory } from '../features/workflows/runs/history.ts';
export { sendSignal } from '../features/workflows/runs/inbox.ts';
export { cancelById } from '../queue/cancel.ts';
export { listWorkers } from '../queue/lease.ts';
export { countsReader, follow, pageReader } from '../queue/queries/lists.ts';
export { readLogs } from '../queue/queries/logs.ts';
export { clearQueue, listQueues, queueSize, setQueuePaused } from '../queue/queues.ts';
export { fetchResults } from '../queue/results/fetch-results.ts';
export { retryJob } from '../queue/retry.ts';
export { memoryStore } from '../queue/stores/memory-store.ts';
export { Worker } from '../worker/worker.ts';
export { newWorker } from './new-worker.ts';
export { addPlugin, openWithPlugins, stopPlugin } from './plugin-host.ts';
export { expectReloads } from './reloads/replaced-apps.ts';

// What a page does not need in order to enqueue and watch a job, and so loads on first use.
export { clearCache } from './cache/entries.ts';
export { cancelById } from './jobs/cancel.ts';
export { adopt, markAcknowledged, unacknowledged } from './jobs/forwarded.ts';
export { countsReader, follow, pageReader } from './jobs/lists.ts';
export { readLogs } from './jobs/logs.ts';
export { clearQueue, listQueues, queueSize, setQueuePaused } from './jobs/queues.ts';
export { retryJob } from './jobs/retry.ts';
export { memoryStore } from './memory/memory-store.ts';
export { addPlugin, openWithPlugins, stopPlugin } from './plugins/app-plugins.ts';
export { expectReloads } from './reloads/replaced-apps.ts';
export { fetchResults } from './results/fetch-results.ts';
export * from './schedules/manage.ts';
export { Scheduler } from './schedules/scheduler.ts';
export { listWorkers } from './workers/lease.ts';
export { newWorker } from './workers/new-worker.ts';
export { Worker } from './workers/worker.ts';
export { readHistory } from './workflows/runs/history.ts';
export { sendSignal } from './workflows/runs/inbox.ts';

// What `tidework/worker` is in Node.
import { parentPort } from 'node:worker_threads';
import { loaderOf } from '../../core/app/serve-thread.ts';
import { UsageError } from '../../core/base/errors.ts';
import { serveTasks as serveInWebWorker } from '../browser/worker.ts';
import { serveOnThisThread } from './serve-on-thread.ts';

export const serveTasks: typeof serveInWebWorker = (tasks, options) => {
  // Deno resolves packages as Node does, and has Web Workers too.
  if ('DedicatedWorkerGlobalScope' in globalThis && !parentPort) return serveInWebWorker(tasks, options);
  if (!parentPort) {
    throw new UsageError(
      'serveTasks() belongs in the script of a Worker that spawn() starts. In this thread, use app.work({ tasks }).',
    );
  }
  serveOnThisThread(loaderOf(tasks, options));
};

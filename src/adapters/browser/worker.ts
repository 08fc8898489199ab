import type { Endpoint } from 'comlink';
import { loaderOf, serveThread } from '../../core/app/serve-thread.ts';
import { UsageError } from '../../core/base/errors.ts';
import type { PluginEntry } from '../../core/contracts/app.ts';
import type { Tasks } from '../../core/contracts/task.ts';

/**
 * Offers tasks to the app that spawned this Web Worker or worker thread. Plugins that wrap their handlers are given here.
 *
 * @example
 * import { serveTasks } from 'tidework/worker';
 * import * as tasks from './tasks.ts';
 * serveTasks(tasks);
 */
export function serveTasks(tasks: Tasks, options?: { readonly plugins?: readonly PluginEntry[] | undefined }): void {
  if (!('DedicatedWorkerGlobalScope' in globalThis)) {
    throw new UsageError('serveTasks() belongs in the script of a Web Worker. In a page, use app.work({ tasks }).');
  }
  const thread = serveThread(self as unknown as Endpoint, loaderOf(tasks, options));
  // No event tells the page that a Web Worker closed itself.
  const close = self.close.bind(self);
  self.close = () => {
    thread.closing();
    close();
  };
}

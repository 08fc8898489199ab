import type { Endpoint } from 'comlink';
import { UsageError } from '../../core/errors.ts';
import type { Tasks } from '../../core/tasks/types.ts';
import { serveThread } from '../../core/threads/serve-thread.ts';

/**
 * Offers tasks to the page that spawned this Web Worker.
 *
 * @example
 * import { serveTasks } from 'tidework/worker';
 * import * as tasks from './tasks.ts';
 * serveTasks(tasks);
 */
export function serveTasks(tasks: Tasks): void {
  if (!('DedicatedWorkerGlobalScope' in globalThis)) {
    throw new UsageError('serveTasks() belongs in the script of a Web Worker. In a page, use app.work({ tasks }).');
  }
  const thread = serveThread(self as unknown as Endpoint, () => tasks);
  // No event tells the page that a Web Worker closed itself.
  const close = self.close.bind(self);
  self.close = () => {
    thread.closing();
    close();
  };
}

import { lazyFeatures } from '../../core/app/lazy-features.ts';
import type { ThreadSource } from '../../core/app/runtime.ts';
import { Lazy } from '../../core/base/lazy.ts';
import { aFunction } from '../../core/base/options/check-options.ts';
import type { App, WorkerOptions, WorkOptions } from '../../core/contracts/app.ts';
import { type BrowserAppOptions, openBrowserApp, type Persisting } from './open-app.ts';
import type { WebWorker } from './web-workers.ts';

const webWorkers = new Lazy('Web Workers', () => import('./web-workers.ts'));

/** Runs handlers in Web Workers. */
export interface WebWorkOptions extends WorkerOptions {
  /** Makes a new Web Worker, whose script calls `serveTasks`. */
  spawn(): WebWorker;
  /** Default: one per core, up to 4. */
  readonly threads?: number | undefined;
}

export interface BrowserApp extends App<WorkOptions | WebWorkOptions>, Persisting {}

/**
 * Opens an app in a page or a Web Worker. The default store is `indexeddb:tidework`, which all tabs of a site share.
 *
 * @example
 * import { createApp } from 'tidework/browser';
 * const app = await createApp({ store: 'indexeddb:my-app' });
 * await app.work({ spawn: () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }) });
 */
export function createApp(options?: BrowserAppOptions): Promise<BrowserApp> {
  const spawn: ThreadSource = {
    check: aFunction,
    executor: async (makeWorker, threads) => (await webWorkers.load()).webWorkerPool(makeWorker, threads),
  };
  return openBrowserApp(options, lazyFeatures, { downloadsCode: true, threads: { spawn } });
}

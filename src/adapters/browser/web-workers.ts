import { withMethods } from '../../core/base/options/check-options.ts';
import type { Executor } from '../../core/worker/executors/executor.ts';
import type { Spawn } from '../../core/worker/executors/thread.ts';
import { ThreadPool } from '../../core/worker/executors/thread-pool.ts';

export * from '../../core/app/shared-chunks.ts';

/** A `Worker`, described so that these types also load in a project without the DOM's. */
export interface WebWorker {
  postMessage(message: unknown): void;
  terminate(): void;
}

const aWorker = withMethods<Worker>('a new Worker', 'postMessage', 'addEventListener', 'terminate');

function causeOf({ message, filename, lineno }: ErrorEvent): Error {
  // A script that fails to load fires a bare event.
  if (!message) return new Error('its script could not be loaded. Check its URL, its imports and the CSP of the page.');
  return new Error(`${message} (${filename}:${lineno})`);
}

export function webWorkerPool(makeWorker: () => WebWorker, threads: number | undefined): Executor {
  const spawn: Spawn = (_onEnd, onLoadError) => {
    const worker = aWorker(makeWorker(), 'What spawn() returns');
    // Once loaded, a Web Worker lives on after an uncaught error.
    worker.addEventListener('error', (event) => onLoadError(causeOf(event)));
    return { endpoint: worker, terminate: () => worker.terminate() };
  };
  return new ThreadPool(spawn, threads, globalThis.navigator?.hardwareConcurrency ?? 1);
}

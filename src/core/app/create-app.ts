import { UsageError } from '../base/errors.ts';
import { nodeProcess } from '../base/node-builtin.ts';
import type { App, AppOptions } from '../contracts/app.ts';
import { NetworkClient } from '../queue/network-client.ts';
import { memoryStore } from '../queue/stores/memory-store.ts';
import { isSameTask } from '../tasks/same-task.ts';
import { Forecast } from '../worker/forecast/forecast.ts';
import { lazyFeatures } from './lazy-features.ts';

import { openApp } from './open-app.ts';

/**
 * Opens an app in any runtime, on a store object or in memory. Handlers run in this thread.
 * In Node and in browsers, use the `createApp` of `tidework/node` or `tidework/browser`.
 *
 * @example
 * import { createApp } from 'tidework';
 * const app = await createApp({ store: 'memory:' });
 */
export async function createApp(options?: AppOptions): Promise<App> {
  const [, scheme] =
    /^(sqlite|file|postgres(?:ql)?|indexeddb):/.exec(typeof options?.store === 'string' ? options.store : '') ?? [];
  if (scheme && !options?.plugins) {
    const home = scheme === 'indexeddb' ? 'browser' : 'node';
    throw new UsageError(`The store "${scheme}:" is unknown here. Import createApp from "tidework/${home}".`);
  }
  const downloadsCode = 'document' in globalThis && !nodeProcess;
  const stores = { memory: memoryStore };
  return openApp(
    options,
    { defaultStore: 'memory:', stores, downloadsCode, isSameTask, Client: NetworkClient, Forecast },
    lazyFeatures,
  );
}

import { memoryStore } from '../memory/memory-store.ts';
import { lazyParts } from './lazy-parts.ts';
import { openApp } from './open-app.ts';
import type { App, AppOptions } from './types.ts';

/**
 * Opens an app in any runtime, on a store object or in memory. Handlers run in this thread.
 * In Node and in browsers, use the `createApp` of `tidework/node` or `tidework/browser`.
 *
 * @example
 * import { createApp } from 'tidework';
 * const app = await createApp({ store: 'memory:' });
 */
export function createApp(options?: AppOptions): Promise<App> {
  return openApp(options, {
    defaultStore: 'memory:',
    stores: { memory: memoryStore },
    ...lazyParts,
  });
}

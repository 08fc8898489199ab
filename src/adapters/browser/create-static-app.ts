import * as engine from '../../core/app/engine.ts';
import type { App } from '../../core/contracts/app.ts';
import * as calendar from '../../core/features/schedules/calendar.ts';
import { type BrowserAppOptions, openBrowserApp, type Persisting } from './open-app.ts';

export interface ServiceWorkerApp extends App, Persisting {}

/**
 * The browser's `createApp` with everything imported statically, since service workers forbid `import()`.
 *
 * @example
 * import { createApp } from 'tidework/service-worker';
 * const app = await createApp({ store: 'indexeddb:my-app' });
 */
export function createApp(options?: BrowserAppOptions): Promise<ServiceWorkerApp> {
  return openBrowserApp(options, { loadEngine: async () => engine, loadCalendar: async () => calendar });
}

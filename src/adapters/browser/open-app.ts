import { stateOf } from '../../core/app/app-state.ts';
import type { Features } from '../../core/app/features.ts';
import { appChecks, openApp } from '../../core/app/open-app.ts';
import type { Runtime } from '../../core/app/runtime.ts';
import { aBoolean, checkOptions } from '../../core/base/options/check-options.ts';
import type { App, AppOptions } from '../../core/contracts/app.ts';
import type { Database } from '../../core/queue/records/database.ts';
import { within } from '../../core/queue/records/ranges.ts';
import { withoutQuery } from '../../core/queue/stores/store-kit.ts';
import { requestSync } from './background-sync.ts';
import { isOnline, watchDevice } from './device.ts';
import { indexedDbStore } from './indexeddb-store.ts';

export interface BrowserAppOptions extends AppOptions {
  /** Whether a new job asks Background Sync to wake the site's service worker, if it has one. Default true. */
  readonly backgroundSync?: boolean | undefined;
}

export interface Persisting {
  /** Asks the browser never to evict this site's storage, and gives its answer. */
  persist(): Promise<boolean>;
}

async function persist(): Promise<boolean> {
  const storage: Partial<StorageManager> | undefined = globalThis.navigator?.storage;
  // Workers can only ask whether it is so.
  return (await (storage?.persist ?? storage?.persisted)?.call(storage)) ?? false;
}

/** Bundlers put their mode in place of this expression. Without one, there is no `process`. */
function isProductionBuild(): boolean {
  try {
    return process.env.NODE_ENV === 'production';
  } catch {
    return false;
  }
}

/** The browser may have given up on the jobs of an earlier visit. */
async function requestSyncIfJobsWait({ store, keys }: Database): Promise<void> {
  const waiting = ['queued', 'scheduled'].map((state) => within('list', keys.of('in', state)));
  const { answers } = await store.read(waiting.map((range) => ({ kind: 'lanes', ...range })));
  if (answers.flat().length > 0) requestSync();
}

/** What pages and service workers have in common. */
export async function openBrowserApp<Work>(
  options: BrowserAppOptions | undefined,
  features: Features,
  runtime: Pick<Runtime, 'downloadsCode' | 'threads'>,
): Promise<App<Work> & Persisting> {
  const { backgroundSync = true, ...common } = checkOptions(options, 'createApp()', {
    ...appChecks,
    backgroundSync: aBoolean,
  });
  const app = await openApp<Work>(
    common,
    {
      ...runtime,
      isFinalBuild: isProductionBuild(),
      defaultStore: 'indexeddb:tidework',
      stores: {
        memory: async () => (await features.memory.load()).memoryStore(),
        indexeddb(rest) {
          const [name, options] = withoutQuery(rest);
          return indexedDbStore({ ...options, name });
        },
      },
      device: { isOnline, watch: watchDevice },
      ...(backgroundSync && { onEnqueue: requestSync }),
    },
    features,
  );
  if (backgroundSync) requestSyncIfJobsWait(stateOf(app).database).catch(() => {});
  return Object.assign(app, { persist });
}

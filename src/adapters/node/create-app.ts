import { resolve } from 'node:path';
import { lazyFeatures } from '../../core/app/lazy-features.ts';
import { appChecks, openApp } from '../../core/app/open-app.ts';
import type { Runtime } from '../../core/app/runtime.ts';
import type { Check } from '../../core/base/options/check-options.ts';
import { aFunction, aName, checkOptions, withMethods } from '../../core/base/options/check-options.ts';
import type { App, WorkerOptions, WorkOptions } from '../../core/contracts/app.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import { NetworkClient } from '../../core/queue/network-client.ts';
import { memoryResults } from '../../core/queue/results/memory-results.ts';
import { memoryStore } from '../../core/queue/stores/memory-store.ts';
import { isSameTask } from '../../core/tasks/same-task.ts';
import { Forecast } from '../../core/worker/forecast/forecast.ts';
import { postgresStore } from '../postgres/postgres-store.ts';
import { sqliteResults } from '../sqlite/sqlite-results.ts';
import { sqliteStore } from '../sqlite/sqlite-store.ts';
import { DEFAULT_SECRETS, secretReader } from './config/secrets.ts';
import type { NodeAppOptions } from './config/settings.ts';
import { fileStore } from './files/file-store.ts';
import { folderResults } from './files/folder-results.ts';
import { importPlugin } from './loader/import-plugin.ts';
import { codeReader } from './source/index.ts';
import { blobsAt, fileIn, folderIn } from './store-urls.ts';
import { modulePool, someModules, spawnedPool, type ThreadData } from './threads.ts';

/** Runs handlers on worker_threads. */
export interface ThreadWorkOptions extends WorkerOptions {
  /** A `.ts` or `.js` file that exports tasks, or several: a file URL, or a path from the working directory. */
  readonly module: URL | string | readonly (URL | string)[];
  /** Default: one per core, up to 4. */
  readonly threads?: number | undefined;
}

/** Runs handlers on worker_threads that you start, as a bundled server must. */
export interface SpawnWorkOptions extends WorkerOptions {
  /** Makes a new `Worker` from `node:worker_threads`, whose script calls `serveTasks`. */
  spawn(): { readonly threadId: number; terminate(): unknown };
  /** Default: one per core, up to 4. */
  readonly threads?: number | undefined;
}

export type NodeApp = App<WorkOptions | ThreadWorkOptions | SpawnWorkOptions>;

const aBlobStore = withMethods<BlobStore>('a blob store or its URL', 'put', 'get', 'delete');
const someBlobs: Check<BlobStore | string> = (value, label) =>
  typeof value === 'string' ? value : aBlobStore(value, label);

const runtime: Runtime = {
  defaultStore: 'sqlite:.tidework/jobs.db',
  isSameTask,
  Client: NetworkClient,
  Forecast,
  readCode: codeReader(),
  stores: {
    memory: memoryStore,
    sqlite: (rest, url) => sqliteStore(fileIn(rest, url)),
    file: (rest, url) => fileStore(folderIn(rest, url)),
    postgres: (_, url) => postgresStore({ url }),
    postgresql: (_, url) => postgresStore({ url }),
  },
  results: {
    memory: memoryResults,
    sqlite: (rest, url) => sqliteResults(fileIn(rest, url)),
    file: (rest, url) => folderResults(folderIn(rest, url)),
  },
  importPlugin,
};

/**
 * Opens an app in Node. The default store is `sqlite:.tidework/jobs.db`.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * const app = await createApp({ store: 'sqlite:jobs.db' });
 * await app.work({ module: new URL('./tasks.ts', import.meta.url), threads: 4 });
 */
export function createApp(options?: NodeAppOptions): Promise<NodeApp> {
  return openNodeApp(options);
}

/** Options that only the command line sets. */
export type CliOptions = Pick<Runtime, 'transient'> & Pick<ThreadData, 'withUnexported'>;

export async function openNodeApp(
  options: NodeAppOptions | undefined,
  { transient, withUnexported }: CliOptions = {},
): Promise<NodeApp> {
  const checks = { ...appChecks, secrets: aName(), blobs: someBlobs };
  const { secrets: folder = DEFAULT_SECRETS, blobs: given, ...common } = checkOptions(options, 'createApp()', checks);
  const secrets = resolve(folder);
  const blobs = typeof given === 'string' ? await blobsAt(given) : given;
  const threads: Runtime['threads'] = {
    module: { check: someModules, executor: (paths, count) => modulePool({ paths, withUnexported }, secrets, count) },
    spawn: { check: aFunction, executor: (spawn, count) => spawnedPool(spawn, secrets, count), prebuilt: true },
  };
  return openApp(common, { ...runtime, transient, blobs, secret: secretReader(secrets), threads }, lazyFeatures);
}

import { fileURLToPath } from 'node:url';
import { lazyParts } from '../../core/app/lazy-parts.ts';
import { openApp } from '../../core/app/open-app.ts';
import type { Runtime } from '../../core/app/runtime.ts';
import type { App, AppOptions, WorkerOptions, WorkOptions } from '../../core/app/types.ts';
import { UsageError } from '../../core/errors.ts';
import { memoryStore } from '../../core/memory/memory-store.ts';
import { memoryResults } from '../../core/results/memory-results.ts';
import { postgresStore } from '../postgres/postgres-store.ts';
import { sqliteResults } from '../sqlite/sqlite-results.ts';
import { sqliteStore } from '../sqlite/sqlite-store.ts';
import { fileStore } from './files/file-store.ts';
import { folderResults } from './files/folder-results.ts';
import { readCode } from './source/index.ts';
import { aModule, threadPool } from './threads.ts';

/** Runs handlers on worker_threads. */
export interface ThreadWorkOptions extends WorkerOptions {
  /** A `.ts` or `.js` file that exports tasks: a file URL, or a path from the working directory. */
  readonly module: URL | string;
  /** Default: one per core, up to 4. */
  readonly threads?: number | undefined;
}

export type NodeApp = App<WorkOptions | ThreadWorkOptions>;

/** People write `sqlite:jobs.db`, `sqlite://jobs.db` and `sqlite:///var/jobs.db` alike. */
function pathIn(rest: string, url: string): string {
  const path = rest.replace(/^\/\/(\/(?=[a-z]:))?/i, '');
  if (path) return path;
  throw new UsageError(`The store "${url}" needs a path after the colon.`);
}

/** With three slashes it is a standard file URL, in which `%20` is a space. */
function folderIn(rest: string, url: string): string {
  return rest.startsWith('///') ? fileURLToPath(url) : pathIn(rest, url);
}

const runtime: Runtime = {
  defaultStore: 'sqlite:.tidework/jobs.db',
  ...lazyParts,
  readCode,
  stores: {
    memory: memoryStore,
    sqlite: (rest, url) => sqliteStore({ path: pathIn(rest, url) }),
    file: (rest, url) => fileStore({ path: folderIn(rest, url) }),
    postgres: (_, url) => postgresStore({ url }),
    postgresql: (_, url) => postgresStore({ url }),
  },
  results: {
    memory: memoryResults,
    sqlite: (rest, url) => sqliteResults({ path: pathIn(rest, url) }),
    file: (rest, url) => folderResults({ path: folderIn(rest, url) }),
  },
  threads: { option: 'module', check: aModule, executor: threadPool },
};

/**
 * Opens an app in Node. The default store is `sqlite:.tidework/jobs.db`.
 *
 * @example
 * import { createApp } from 'tidework/node';
 * const app = await createApp({ store: 'sqlite:jobs.db' });
 * await app.work({ module: new URL('./tasks.ts', import.meta.url), threads: 4 });
 */
export function createApp(options?: AppOptions): Promise<NodeApp> {
  return openApp(options, runtime);
}

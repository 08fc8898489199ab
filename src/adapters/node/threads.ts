import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Worker } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.ts';
import { type Check, refuse, withMethods } from '../../core/base/options/check-options.ts';
import type { Executor } from '../../core/worker/executors/executor.ts';
import type { Spawn } from '../../core/worker/executors/thread.ts';
import { ThreadPool } from '../../core/worker/executors/thread-pool.ts';
import { WorkerStartError } from '../../core/worker/executors/worker-start-error.ts';
import { packageFolder } from '../system/installed-packages.ts';
import { SECRETS_OF_THREAD } from './config/secrets.ts';
import { endpointOf } from './endpoint.ts';

// The module is not imported, since a bundler would take the argument of `new Worker` for a file to bundle.
const workerThreads = (): typeof import('node:worker_threads') => process.getBuiltinModule('node:worker_threads');

const USE_SPAWN =
  "In a bundled server, write a worker entry that calls serveTasks(tasks) from 'tidework/worker', build it too, and pass spawn: () => new Worker(new URL('./worker.js', import.meta.url)). Or pass { tasks }, which needs no threads.";

/** Turbopack and webpack copy the file of a `new URL()` here, where its imports are not. */
const COPIED_AS_ASSET = /(^\/_next|[\\/]\.next)[\\/]/;

/** Gives an absolute path, so that a later `chdir` changes nothing. */
const aModule: Check<string> = (value, label) => {
  // The URL that a bundler makes is not always of the class URL.
  const text = Object(value).href ?? value;
  if (typeof text !== 'string' || !text || /^(?!file:)[a-z]{2,}:/i.test(text)) {
    refuse(label, 'the path or file URL of a task file', text);
  }
  return fileURLToPath(text.startsWith('file:') ? text : pathToFileURL(text));
};

export const someModules: Check<string[]> = (value, label) => [value].flat().map((one) => aModule(one, label));

const aWorker = withMethods<Worker>("a new Worker from 'node:worker_threads'", 'postMessage', 'on', 'terminate');

export interface ThreadData {
  readonly paths: readonly string[];
  readonly withUnexported?: boolean | undefined;
}

/** Threads that `newWorker` makes. `secrets` is the folder of their `ctx.secret`. */
export function spawnedPool(newWorker: () => unknown, secrets: string, threads: number | undefined): Executor {
  const spawn: Spawn = (onEnd, onLoadError) => {
    // A new thread inherits the environment data, so the user's own `new Worker` need not pass anything on.
    workerThreads().setEnvironmentData(SECRETS_OF_THREAD, secrets);
    const worker = aWorker(newWorker(), 'What spawn() returns');
    let uncaught: unknown;
    worker.on('error', (error) => {
      uncaught = error;
    });
    // By the time of `exit`, the thread's last reports have been delivered.
    worker.on('exit', (code) => {
      const exit = `process.exit(${code}) was called`;
      if (code === 0 && !uncaught) onLoadError(`${exit}, or its script ended and did not call serveTasks().`);
      onEnd(uncaught ?? exit);
    });
    return { endpoint: endpointOf(worker), terminate: () => worker.terminate() };
  };
  return new ThreadPool(spawn, threads, availableParallelism());
}

/** Threads that load task files. */
export function modulePool(data: ThreadData, secrets: string, threads: number | undefined): Executor {
  const { Worker, workerData } = workerThreads();
  const own = data.paths.find((path) => (workerData?.tidework as ThreadData | undefined)?.paths.includes(path));
  if (own)
    throw new UsageError(`${own} would start threads for itself without end. Move its tasks to a file of their own.`);
  // The entry is evaluated, since a thread inherits flags such as --input-type that forbid a file as its entry.
  const script = `import(${JSON.stringify(threadEntry(data.paths).href)})`;
  return spawnedPool(() => new Worker(script, { eval: true, workerData: { tidework: data } }), secrets, threads);
}

/** `module` needs the task files and the installed package on the disk, which a bundle may have left behind. */
function threadEntry(paths: readonly string[]): URL {
  const refusal = (problem: string): Error => new WorkerStartError(new UsageError(`${problem} ${USE_SPAWN}`));
  for (const path of paths) {
    if (COPIED_AS_ASSET.test(path)) throw refusal(`The bundler has made ${path} an asset, which cannot be run.`);
    if (!existsSync(path)) throw refusal(`There is no file at ${path}. Check its path.`);
  }
  const folder = packageFolder(paths[0]);
  const entry = folder && join(folder, 'dist/adapters/node/thread-main.js');
  if (entry && existsSync(entry)) return pathToFileURL(entry);
  throw refusal('The option "module" needs the whole package tidework, which is not installed here.');
}

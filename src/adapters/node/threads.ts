import { availableParallelism } from 'node:os';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Worker, workerData } from 'node:worker_threads';
import type { Executor } from '../../core/contracts/executor.ts';
import { UsageError } from '../../core/errors.ts';
import { type Check, refuse } from '../../core/options/check-options.ts';
import type { Spawn } from '../../core/threads/thread.ts';
import { ThreadPool } from '../../core/threads/thread-pool.ts';
import { endpointOf } from './endpoint.ts';

/** Gives an absolute path, so that a later `chdir` changes nothing. */
const aModule: Check<string> = (value, label) => {
  const text = value instanceof URL ? value.href : value;
  if (typeof text !== 'string' || !text || /^(?!file:)[a-z]{2,}:/i.test(text)) {
    refuse(label, 'the path or file URL of a task file', text);
  }
  return fileURLToPath(text.startsWith('file:') ? text : pathToFileURL(text));
};

export const someModules: Check<string[]> = (value, label) => [value].flat().map((one) => aModule(one, label));

export interface ThreadData {
  readonly paths: readonly string[];
  readonly secrets: string;
  readonly withUnexported?: boolean | undefined;
}

export function threadPool(data: ThreadData, threads: number | undefined): Executor {
  const own = data.paths.find((path) => (workerData?.tidework as ThreadData | undefined)?.paths.includes(path));
  if (own)
    throw new UsageError(`${own} would start threads for itself without end. Move its tasks to a file of their own.`);
  const main = new URL('./thread-main.js', import.meta.url);
  const spawn: Spawn = (onEnd) => {
    // Evaluated, since a thread inherits flags such as --input-type that forbid a file as its entry.
    const worker = new Worker(`import(${JSON.stringify(main.href)})`, { eval: true, workerData: { tidework: data } });
    let uncaught: unknown;
    worker.on('error', (error) => {
      uncaught = error;
    });
    // By the time of `exit`, the thread's last reports have been delivered.
    worker.on('exit', (code) => onEnd(uncaught ?? `process.exit(${code}) was called`));
    return { endpoint: endpointOf(worker), terminate: () => worker.terminate() };
  };
  return new ThreadPool(spawn, threads, availableParallelism());
}

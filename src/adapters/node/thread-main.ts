import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { UsageError } from '../../core/errors.ts';
import { serveThread } from '../../core/threads/serve-thread.ts';
import { endpointOf } from './endpoint.ts';
import { readCode } from './source/index.ts';

async function loadTasks(path: string): Promise<unknown> {
  if (!existsSync(path)) throw new UsageError(`There is no task file at ${path}. Check the option "module".`);
  if (/\.[cm]?js$/.test(path)) return import(pathToFileURL(path).href);
  const { createJiti } = await import('jiti');
  return createJiti(path).import(path);
}

const thread = serveThread(endpointOf(parentPort as MessagePort), () => loadTasks(workerData.tidework), readCode);
process.on('exit', () => thread.flush());

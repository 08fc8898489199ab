import { getEnvironmentData, type MessagePort, parentPort } from 'node:worker_threads';
import { serveThread, type TaskLoader } from '../../core/threads/serve-thread.ts';
import { endpointOf } from './endpoint.ts';
import { importPlugin } from './loader/import-plugin.ts';
import { DEFAULT_SECRETS, SECRETS_OF_THREAD, secretReader } from './secrets.ts';
import { readCode } from './source/index.ts';

/** Offers tasks to the pool that started this worker thread. */
export function serveOnThisThread(load: TaskLoader): void {
  const secret = secretReader(String(getEnvironmentData(SECRETS_OF_THREAD) ?? DEFAULT_SECRETS));
  const thread = serveThread(endpointOf(parentPort as MessagePort), load, { readCode, importPlugin, secret });
  process.on('exit', () => thread.flush());
}

import { getEnvironmentData, type MessagePort, parentPort } from 'node:worker_threads';
import { serveThread, type TaskLoader } from '../../core/app/serve-thread.ts';
import { DEFAULT_SECRETS, SECRETS_OF_THREAD, secretReader } from './config/secrets.ts';
import { endpointOf } from './endpoint.ts';
import { importPlugin } from './loader/import-plugin.ts';
import { codeReader } from './source/index.ts';

/** Offers tasks to the pool that started this worker thread. `paths` are the files that `load` loads. */
export function serveOnThisThread(load: TaskLoader, paths?: readonly string[]): void {
  const secret = secretReader(String(getEnvironmentData(SECRETS_OF_THREAD) ?? DEFAULT_SECRETS));
  const services = { readCode: codeReader(paths), importPlugin, secret };
  const thread = serveThread(endpointOf(parentPort as MessagePort), load, services);
  process.on('exit', () => thread.flush());
}

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { serveThread } from '../../core/threads/serve-thread.ts';
import { endpointOf } from './endpoint.ts';
import { importPlugin } from './import-plugin.ts';
import { importTasks } from './import-tasks.ts';
import { secretReader } from './secrets.ts';
import { readCode } from './source/index.ts';
import type { ThreadData } from './threads.ts';

const { paths, secrets, withUnexported }: ThreadData = workerData.tidework;

async function load(): Promise<{ modules: unknown[] }> {
  const modules: unknown[] = [];
  for (const path of paths) {
    const { exports, unexported } = await importTasks(path);
    modules.push(exports, withUnexported ? unexported : []);
  }
  return { modules };
}

const runtime = { readCode, importPlugin, secret: secretReader(secrets) };
const thread = serveThread(endpointOf(parentPort as MessagePort), load, runtime);
process.on('exit', () => thread.flush());

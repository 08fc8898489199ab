import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { serveThread } from '../../core/threads/serve-thread.ts';
import { endpointOf } from './endpoint.ts';
import { importFile } from './import-file.ts';
import { importPlugin } from './import-plugin.ts';
import { secretReader } from './secrets.ts';
import { readCode } from './source/index.ts';
import type { ThreadData } from './threads.ts';

const { paths, secrets }: ThreadData = workerData.tidework;

async function load(): Promise<{ modules: unknown[] }> {
  const modules: unknown[] = [];
  for (const path of paths) modules.push(await importFile(path));
  return { modules };
}

const runtime = { readCode, importPlugin, secret: secretReader(secrets) };
const thread = serveThread(endpointOf(parentPort as MessagePort), load, runtime);
process.on('exit', () => thread.flush());

// The entry of the threads that `work({ module })` starts.
import { workerData } from 'node:worker_threads';
import { importTasks } from './loader/import-tasks.ts';
import { serveOnThisThread } from './serve-on-thread.ts';
import type { ThreadData } from './threads.ts';

const { paths, withUnexported }: ThreadData = workerData.tidework;

serveOnThisThread(async () => {
  const modules: unknown[] = [];
  for (const path of paths) {
    const { exports, unexported } = await importTasks(path);
    modules.push(exports, withUnexported ? unexported : []);
  }
  return { modules };
}, paths);

// It reports to the server by itself, so that any browser can run it with no driver.
import { schedulesIn } from 'tidework';
import { createApp } from 'tidework/browser';
import { queueStoreSuite, scheduleBackendSuite } from 'tidework/testing';
import { newStorage } from '../../stores/indexeddb.js';
import * as tasks from './tasks.js';

const tell = (news) => fetch('/note', { method: 'POST', body: JSON.stringify(news) });
const check = (name, run) =>
  run().then(
    () => tell({ name }),
    (error) => tell({ name, error: `${error}\n${error.stack}` }),
  );

async function work() {
  const app = await createApp();
  // The lease is so long that only Web Locks can free the job.
  await app.work({ spawn: () => new Worker('worker.js', { type: 'module' }), threads: 1, lease: '1h' });
  return app;
}

async function beforeReload() {
  const newSchedules = () => {
    const connect = newStorage();
    return () => schedulesIn(connect());
  };
  for (const { name, run } of [...queueStoreSuite(newStorage), ...scheduleBackendSuite(newSchedules)])
    await check(name, run);
  const job = await (await work()).delay(tasks.resumed, new File(['kept'], 'a.txt'), { id: 'job' });
  job.state$.subscribe(({ progress }) => {
    if (!progress) return;
    sessionStorage.reloaded = true;
    location.reload();
  });
}

async function afterReload() {
  await check('a job that was running in a Web Worker resumes after a reload', async () => {
    const job = (await work()).job('job');
    const seen = [await job.result(), (await job.get()).interruptions];
    if (String(seen) !== 'kept,1') throw new Error(`Its result and interruptions were ${seen}.`);
  });
  await tell({ done: navigator.userAgent });
}

(sessionStorage.reloaded ? afterReload() : beforeReload()).catch((error) =>
  tell({ name: 'the page runs', error: String(error), done: true }),
);

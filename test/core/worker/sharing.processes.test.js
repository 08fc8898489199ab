import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { newUrl } from '#store';
import { opened } from '../../support/closing.js';
import { newNotes, startScript, startWorker, tasksModule } from '../../support/processes.js';
import { collect, upTo } from '../../support/waiting.js';

test('four processes share one store: every job runs once, and no caller sees an error', async () => {
  const [store, { notes, lines }] = [await newUrl(), newNotes()];
  const script = async ({ createApp, store, module, notes }) => {
    const app = await createApp({ store });
    await app.work({ module, threads: 1 });
    const jobs = [];
    for (let n = 0; n < 300; n++) jobs.push(await app.delay('noted', { notes }));
    await Promise.all(jobs.map((job) => job.result()));
    await app.close();
  };
  const ends = await Promise.all(upTo(4).map(() => startScript(script, { store, notes }).ended));
  expect(ends).toEqual(Array(4).fill({ code: 0, stdout: '', stderr: '' }));
  expect([lines().length, new Set(lines()).size]).toEqual([1200, 1200]);
});

test('a job cancelled from another process gets its signal, is not retried, and streams show it', async () => {
  const [store, { notes, lines }] = [await newUrl(), newNotes()];
  const app = await opened(createApp, { store });
  const job = await app.delay('hangOnce', { notes }, { retries: 3 });
  const seen = collect(job.state$);
  startWorker(store, { concurrency: 1 });
  await expect.poll(() => [lines(), seen.values.at(-1)?.state]).toEqual([['run'], 'running']);
  await job.cancel();
  await (await app.delay('echo')).result();
  expect(lines()).toEqual(['run', 'JOB_CANCELLED']);
  expect(seen.values.at(-1).state).toBe('cancelled');
});

test('stop with a grace of a second aborts a long job, hands it back, and lets the process exit', async () => {
  const [store, { notes, lines }] = [await newUrl(), newNotes()];
  const app = await opened(createApp, { store });
  const job = await app.delay('hangOnce', { notes });
  const script = async ({ createApp, store, module }) => {
    const worker = await (await createApp({ store })).work({ module, lease: '1h' });
    process.once('SIGTERM', () => worker.stop({ grace: '1s' }));
  };
  const first = startScript(script, { store });
  await expect.poll(lines).toEqual(['run']);
  first.kill('SIGTERM');
  expect(await first.ended).toMatchObject({ code: 0, stderr: '' });
  expect([lines(), (await job.get()).state]).toEqual([['run', 'INTERRUPTED'], 'queued']);
  await app.work({ module: tasksModule, threads: 1 });
  expect(await job.result()).toBe(1);
});

test('after close() nothing keeps the process alive', async () => {
  const script = async ({ createApp, store, module }) => {
    const app = await createApp({ store });
    await app.work({ module });
    const streams = [
      app.events$,
      app.jobs.counts$(),
      app.jobs.list$(),
      (await app.delay('echo', 1, { in: '1h' })).live$,
    ];
    for (const stream of streams) stream.subscribe();
    await (await app.delay('echo', 1, { timeout: '1h' })).result({ timeout: '1h' });
    await app.close();
    setTimeout(() => console.log('still alive:', process.getActiveResourcesInfo()), 3000).unref();
  };
  expect(await startScript(script, { store: await newUrl() }).ended).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('eight processes open an empty store at the same moment, and all start', async () => {
  const store = await newUrl();
  const script = async ({ createApp, store }) => {
    // Loaded beforehand, so that the race is for the store itself.
    await (await createApp({ store: 'sqlite::memory:' })).close();
    process.getBuiltinModule('node:module').createRequire(`${process.cwd()}/`)('pg');
    console.log('set');
    await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    const app = await createApp({ store });
    await app.delay('echo');
    await app.close();
  };
  const racers = upTo(8).map(() => startScript(script, { store }));
  await expect.poll(() => racers.every(({ output }) => output.stdout)).toBe(true);
  for (const { stdin } of racers) stdin.end();
  expect(await Promise.all(racers.map(({ ended }) => ended))).toEqual(
    Array(8).fill({ code: 0, stdout: 'set\n', stderr: '' }),
  );
  expect((await (await opened(createApp, { store })).jobs.counts()).queued).toBe(8);
});

import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { newUrl } from '#store';
import { opened } from '../../support/closing.js';
import { allOf, applied } from '../../support/output.js';
import { newNotes, startScript, startWorker, tasksModule } from '../../support/processes.js';
import { recordsOf } from '../../support/stores.js';
import { resultsOf, upTo } from '../../support/waiting.js';

async function setUp() {
  const store = await newUrl();
  return { store, app: await opened(createApp, { store }), ...newNotes() };
}

test('a job whose delay resolved survives a kill in the same instant', async () => {
  const store = await newUrl();
  const script = async ({ createApp, store }) => {
    const app = await createApp({ store });
    for (let n = 0; n < 50; n++) await app.delay('echo', n);
    process.kill(process.pid, 'SIGKILL');
  };
  expect((await startScript(script, { store }).ended).code).toBe('SIGKILL');
  const { jobs } = await (await opened(createApp, { store })).jobs.list();
  expect(jobs.map(({ input }) => input).reverse()).toEqual(upTo(50));
});

test("a killed worker's job runs again, and spends no retry", async () => {
  const { store, app, notes, lines } = await setUp();
  const job = await app.delay('hangOnce', { notes });
  const worker = startWorker(store, { lease: '500ms' });
  await expect.poll(lines).toEqual(['run']);
  worker.kill('SIGKILL');
  await app.work({ module: tasksModule, threads: 1 });
  expect(await job.result()).toBe(1);
  expect(await job.get()).toMatchObject({ interruptions: 1, attempts: [{ error: undefined }] });
});

test('a handler that blocks its thread for three leases runs once', async () => {
  const { store, app, notes, lines } = await setUp();
  const job = await app.delay('blockOnce', { notes, ms: 3200 });
  startWorker(store, { lease: '1s' });
  await expect.poll(lines).toEqual(['run']);
  await app.work({ module: tasksModule, threads: 1, lease: '1s' });
  expect([await job.result(), lines()]).toEqual([1, ['run']]);
});

test("the same handler in the worker's own thread loses the lease, and its late result is refused", async () => {
  const { store, app, notes, lines } = await setUp();
  const job = await app.delay('blockOnce', { notes, ms: 3200 });
  // A second worker watches from the start, without competing for the first run.
  await app.work({ module: tasksModule, threads: 1, lease: '1s', queues: ['elsewhere'] });
  const script = async ({ createApp, store, module }) => {
    const { createJiti } = process.getBuiltinModule('node:module').createRequire(module)('jiti');
    const app = await createApp({ store });
    await (await app.work({ tasks: await createJiti(module).import(module), lease: '1s' })).drain();
    await app.close();
  };
  const blocked = startScript(script, { store });
  await expect.poll(lines).toEqual(['run']);
  await app.work({ module: tasksModule, threads: 1, lease: '1s' });
  expect(await blocked.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('lost its lease') });
  expect([await job.result(), (await job.get()).attempts.length, lines()]).toEqual([2, 1, ['run', 'run']]);
});

test('a loop whose process is killed at step 5 resumes at 5', async () => {
  const { store, app, notes, lines } = await setUp();
  const job = await app.delay('countToTen', { notes });
  expect((await startWorker(store, { lease: 400 }).ended).code).toBe('SIGKILL');
  await app.work({ module: tasksModule, threads: 1 });
  await job.result();
  expect(lines().join('')).toBe('01234556789');
});

test('output survives a kill up to its checkpoint, and a reader in another process ends with each chunk once', async () => {
  const { store, app, notes } = await setUp();
  const job = await app.delay('emitToTen', { notes });
  const reading = allOf(job.output());
  expect((await startWorker(store, { lease: 400 }).ended).code).toBe('SIGKILL');
  await app.work({ module: tasksModule, threads: 1 });
  expect(applied(await reading)).toEqual(upTo(10).map((n) => `${n} of run ${n < 4 ? 1 : 2}`));
});

test('a job that dies with its process is followed up once, and a batch that does runs again', async () => {
  const { store, app, notes, lines } = await setUp();
  const job = await app.delay('doomed', { notes: newNotes().notes });
  expect((await startWorker(store, { lease: 400 }).ended).code).toBe('SIGKILL');
  const second = startWorker(store, { lease: 400 });
  await expect
    .poll(async () => (await app.jobs.list({ parent: job.id })).jobs)
    .toMatchObject([{ state: 'succeeded', result: { id: job.id, error: { code: 'INTERRUPTED' } } }]);
  const batch = await app.map(
    'halve',
    [2, 4, 6].map((n) => ({ n, notes })),
  );
  expect((await second.ended).code).toBe('SIGKILL');
  await app.work({ module: tasksModule, threads: 1 });
  expect([await resultsOf(batch), lines()]).toEqual([
    [1, 2, 3],
    ['3', '3'],
  ]);
});

test('a delete by filter that is killed half way leaves each job whole, and can be run again', async () => {
  const { store, app } = await setUp();
  await app.map(
    'echo',
    upTo(1200).map((n) => `${n}`.padEnd(2000)),
    { tags: ['old'] },
  );
  const script = async ({ createApp, store }) => {
    const onProgress = () => setTimeout(() => process.kill(process.pid, 'SIGKILL'), 5);
    await (await createApp({ store })).jobs.delete({ tag: 'old' }, { onProgress });
  };
  await startScript(script, { store }).ended;
  const { jobs } = await app.jobs.list({ tag: 'old', limit: 2000 });
  expect(jobs.map(({ input }) => Number(input))).toEqual(upTo(jobs.length).map((at) => 1199 - at));
  expect([jobs.length < 1200, await app.jobs.delete({ all: true }), await recordsOf(app)]).toEqual([
    true,
    jobs.length,
    [],
  ]);
});

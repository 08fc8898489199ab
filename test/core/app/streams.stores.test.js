import { JobNotFoundError, task, WaitTimeoutError } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage, workingApp } from '../../support/apps.js';
import { altered } from '../../support/stores.js';
import { collect, gate, stateOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

test('state$ shows what another app does, in order, and completes', async () => {
  const finish = gate();
  const slow = task({ name: 'slow' }, (_, { progress }) => {
    progress({ done: 1 });
    return finish;
  });
  const open = await sharedStorage();
  const [watcher, runner] = [await open(), await open()];
  const seen = collect((await watcher.delay(slow)).state$);
  await expect.poll(() => seen.values.length).toBe(1);
  await runner.work({ tasks: [slow] });
  await expect.poll(() => seen.values.at(-1).progress).toEqual({ done: 1 });
  finish.open(42);
  await expect.poll(() => seen.completed).toBe(true);
  expect(seen.values.map(({ state }) => state).join()).toMatch(/^queued(,running)+,succeeded$/);
  expect(seen.values.at(-1).result).toBe(42);
});

test('progress never goes backwards, and the last value wins', async () => {
  const count = task({ name: 'count' }, async (_, { progress }) => {
    for (const n of upTo(60)) await new Promise((resolve) => setTimeout(resolve, 1, progress(n)));
  });
  await workingApp([count]);
  const seen = collect((await count.delay()).state$);
  await expect.poll(() => seen.completed).toBe(true);
  const steps = seen.values.map(({ progress }) => progress ?? -1);
  expect(steps).toEqual(steps.toSorted((a, b) => a - b));
  expect(steps.at(-1)).toBe(59);
});

test('live$ stays open to see a retry, and completes when the app closes', async () => {
  const second = task({ name: 'second' }, (_, { attempt }) => attempt === 2 || Promise.reject(new Error('first')));
  const app = await workingApp([second]);
  const job = await second.delay();
  const seen = collect(job.live$);
  await expect.poll(() => seen.values.at(-1)?.state).toBe('failed');
  await job.retry();
  await expect.poll(() => seen.values.at(-1).state).toBe('succeeded');
  expect(seen.completed).toBe(false);
  await app.close();
  expect(seen.completed).toBe(true);
});

test('watchers share reads', async () => {
  let reads = 0;
  const app = await newApp({
    wrap: (store) => altered(store, { read: (what) => store.read(what).finally(() => reads++) }),
  });
  const jobs = await echo.map(upTo(100));
  const watchers = [...jobs, ...jobs].map(({ id }) => collect(app.job(id).state$));
  await expect.poll(() => watchers.every(({ values }) => values.length === 1)).toBe(true);
  expect(reads).toBeLessThan(10);
});

test('result() never hangs: on a missing job, a timeout, a signal or a closed app', async () => {
  const app = await newApp();
  await expect(app.job('nothing').result()).rejects.toBeInstanceOf(JobNotFoundError);
  expect(await app.job('nothing').get()).toBeUndefined();

  const job = await echo.delay(1);
  await expect(job.result({ timeout: 10 })).rejects.toBeInstanceOf(WaitTimeoutError);
  await expect(job.result({ signal: AbortSignal.timeout(10) })).rejects.toMatchObject({ name: 'TimeoutError' });
  expect(await stateOf(job)).toBe('queued');
  await Promise.all([expect(job.result()).rejects.toMatchObject({ code: 'APP_CLOSED' }), app.close()]);
});

test('list$ and counts$ follow the work of another app', async () => {
  const open = await sharedStorage();
  const [watcher, runner] = [await open(), await open()];
  const [pages, counts] = [collect(watcher.jobs.list$({ state: 'succeeded' })), collect(watcher.jobs.counts$())];
  await expect.poll(() => pages.values).toEqual([{ jobs: [], cursor: undefined }]);
  await runner.map(echo, [1, 2]);
  await expect.poll(() => counts.values.at(-1)?.queued).toBe(2);
  await runner.work({ tasks: [echo] });
  await expect.poll(() => pages.values.at(-1).jobs.map(({ result }) => result)).toEqual([2, 1]);
  await expect.poll(() => counts.values.at(-1)).toMatchObject({ queued: 0, running: 0, succeeded: 2 });
});

test('events$ tells the life of a job, here and in another app', async () => {
  const second = task(
    { name: 'second', retries: 1, backoff: 0 },
    (_, { attempt }) => attempt === 2 || Promise.reject(1),
  );
  const open = await sharedStorage();
  const apps = [await open(), await open()];
  const streams = apps.map((app) => collect(app.events$));
  await apps[0].work({ tasks: [second] });
  const { id } = await apps[0].delay(second);
  for (const { values } of streams) {
    await expect
      .poll(() => values.map(({ type }) => type))
      .toEqual(['enqueued', 'started', 'retrying', 'started', 'succeeded']);
    expect(values.at(-1)).toEqual({ type: 'succeeded', id, task: 'second', queue: 'default', state: 'succeeded' });
  }
});

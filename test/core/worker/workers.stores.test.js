import { task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage, workingApp } from '../../support/apps.js';
import { altered, faultyLink } from '../../support/stores.js';
import { gate, reaches, rejectionOf, resultsOf, stateOf, untilAborted, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

test('concurrency bounds the handlers that run at once, and is reached', async () => {
  const full = gate();
  let [running, most] = [0, 0];
  const busy = task({ name: 'busy' }, async () => {
    most = Math.max(most, ++running);
    if (running === 3) full.open();
    await full;
    await Promise.resolve();
    running--;
  });
  await workingApp([busy], { concurrency: 3 });
  await resultsOf(await busy.map(upTo(200)));
  expect(most).toBe(3);
});

test('a job whose task is unknown neither fails nor blocks others, and runs when a worker knows it', async () => {
  const app = await workingApp([echo]);
  const unknown = await app.map('later', upTo(300), { priority: 9 });
  expect(await (await echo.delay('known')).result()).toBe('known');
  await app.worker.drain();
  expect(await unknown[0].get()).toMatchObject({ state: 'queued', attempts: [] });
  await app.work({ tasks: [task({ name: 'later' }, (n) => n)] });
  expect(await resultsOf(unknown)).toEqual(upTo(300));
});

test('stop waits for running jobs and claims no more', async () => {
  const finish = gate();
  const slow = task({ name: 'slow' }, () => finish);
  const app = await workingApp([slow], { concurrency: 1 });
  const jobs = await slow.map([1, 2]);
  await reaches(jobs[0], 'running');
  const stopped = app.worker.stop();
  finish.open();
  await stopped;
  expect(await Promise.all(jobs.map(stateOf))).toEqual(['succeeded', 'queued']);
});

test.for([
  ['heeds', untilAborted],
  ['ignores', () => gate()],
])('past its grace, a job that %s its signal is handed back and spends no retry', async ([, wait]) => {
  const signals = [];
  const slow = task({ name: 'slow' }, (_, { signal, attempt }) =>
    signals.push(signal) === 1 ? wait(signal) : attempt,
  );
  const app = await workingApp([slow], { lease: '1h' });
  const job = await slow.delay();
  await expect.poll(() => signals.length).toBe(1);
  await app.worker.stop({ grace: 10 });
  expect(signals[0].reason.code).toBe('INTERRUPTED');
  expect(await job.get()).toMatchObject({ state: 'queued', attempts: [], interruptions: 1 });
  await app.work({ tasks: [slow] });
  expect(await job.result()).toBe(1);
});

test('a job that is not interruptible fails instead of running again', async () => {
  const once = task({ name: 'once', interruptible: false, retries: 5 }, (_, { signal }) => untilAborted(signal));
  const app = await workingApp([once]);
  const job = await once.delay();
  await reaches(job, 'running');
  await app.worker.stop({ grace: 0 });
  expect((await rejectionOf(job.result())).cause.message).toContain('It is not interruptible');
});

test('a worker that lost its lease changes nothing', async () => {
  const [link, finish, ended] = [faultyLink(), gate(), gate()];
  const stale = task({ name: 'contested' }, async (_, ctx) => {
    await finish;
    ctx.progress('stale');
    ctx.log('stale');
    ended.open(await ctx.delay('child').catch((error) => error));
    return 'stale';
  });
  const fresh = gate();
  const open = await sharedStorage();
  const [cutOff, other] = [await open({ wrap: link.wrap }), await open({ wrap: link.bypass })];
  const job = await other.delay('contested');
  const worker = await cutOff.work({ tasks: [stale], lease: 200 });
  await reaches(job, 'running');
  link.cutFor(200);
  await other.work({ tasks: [task({ name: 'contested' }, () => fresh)] });
  await expect.poll(() => job.get()).toMatchObject({ state: 'running', interruptions: 1 });

  link.down = false;
  finish.open();
  expect((await ended).code).toBe('INTERRUPTED');
  await worker.drain();
  expect(await job.get()).toMatchObject({ state: 'running', progress: undefined });
  fresh.open('fresh');
  expect([await job.result(), await job.logs(), (await other.jobs.list()).jobs.length]).toEqual(['fresh', [], 1]);
});

test('work goes on when every notification is lost', async () => {
  const open = await sharedStorage();
  const deaf = { wrap: (store) => altered(store, { watch: () => () => {} }) };
  const [producer, runner] = [await open(deaf), await open(deaf)];
  await (await runner.work({ tasks: [echo] })).drain();
  expect(await (await producer.delay(echo, 1)).result()).toBe(1);
});

test('a store that goes away is tried again, and no result is lost', async () => {
  const [link, finish] = [faultyLink(), gate()];
  let runs = 0;
  const slow = task({ name: 'slow' }, () => ++runs && finish);
  const app = await newApp({ wrap: link.wrap });
  await app.work({ tasks: [slow] });
  const job = await slow.delay();
  const result = job.result();
  await expect.poll(() => runs).toBe(1);
  link.down = true;
  finish.open('kept');
  await expect(slow.delay()).rejects.toThrow('the link is down');
  await expect.poll(() => link.failures).toBeGreaterThan(4);
  link.down = false;
  expect([await result, runs]).toEqual(['kept', 1]);
  expect(app.logged).toEqual([expect.stringContaining('will keep trying')]);
});

test('a commit whose reply is lost leaves no job stuck, and runs none twice', async () => {
  let commits = 0;
  const wrap = (store) =>
    altered(store, {
      async transact(plan) {
        const result = await store.transact(plan);
        if (++commits % 3 === 1) throw new Error('the reply was lost');
        return result;
      },
    });
  const ran = [];
  const record = task({ name: 'record' }, (n) => void ran.push(n));
  const open = await sharedStorage();
  const jobs = await (await open()).map(record, upTo(40));
  await (await open({ wrap })).work({ tasks: [record], lease: '1h' });
  await resultsOf(jobs);
  expect(ran.sort((a, b) => a - b)).toEqual(upTo(40));
});

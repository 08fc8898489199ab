import { batchTask, eager, RetryLater, TimeoutError } from 'tidework';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { newApp, workingApp } from '../../../support/apps.js';
import { gate, reaches, rejectionOf, resultsOf, stateOf, untilAborted, upTo } from '../../../support/waiting.js';
import { probe, stage } from '../../../support/workflows.js';

function batching(options, handler = (inputs) => inputs.map((n) => n * 2)) {
  const batches = [];
  const task = batchTask({ name: 'batched', size: 3, wait: '1h', ...options }, (inputs, ctx) => {
    batches.push(inputs);
    return handler(inputs, ctx);
  });
  return { task, batches };
}

test('full batches start at once, and the rest when the first of them has waited', async () => {
  const { task, batches } = batching();
  const { app, advance } = await stage(() => [task], { concurrency: 1 });
  const jobs = await app.map(task, upTo(7));
  await advance(1_800_000);
  jobs.push(await app.delay(task, 7));
  await advance(1_799_999);
  expect([batches.length, await stateOf(jobs[6])]).toEqual([2, 'queued']);
  await advance(1);
  expect(batches.map(String)).toEqual(['0,1,2', '3,4,5', '6,7']);
  expect(await resultsOf(jobs)).toEqual(upTo(8).map((n) => n * 2));
});

test('each job has its own outcome and its own retries', async () => {
  const { task, batches } = batching(
    { size: 4, wait: 10, retries: 1, backoff: () => 0, input: z.number() },
    (all, ctx) =>
      all.map((n, at) => {
        if (n === 3 && batches.length === 1) return new RetryLater(1);
        return n === 1 || (n === 2 && ctx.jobs[at].attempt === 1) ? new RangeError(`no ${n}`) : n;
      }),
  );
  const app = await newApp();
  const [invalid, bad, flaky, postponed] = await app.map('batched', ['text', 1, 2, 3]);
  await app.work({ tasks: [task] });
  expect([await resultsOf([flaky, postponed]), batches[0]]).toEqual([
    [2, 3],
    [1, 2, 3],
  ]);
  expect((await rejectionOf(bad.result())).cause).toEqual(new RangeError('no 1'));
  expect((await rejectionOf(invalid.result())).cause.code).toBe('VALIDATION');
  const attempts = await Promise.all([bad, flaky, postponed].map(async (job) => (await job.get()).attempts.length));
  expect(attempts).toEqual([2, 2, 1]);
});

test.for([
  ['throws', () => Promise.reject(new Error('down')), 'down'],
  ['gives too few results', () => [1], '"batched" gave 1 results for 3 inputs'],
  ['runs too long', (_, { signal }) => untilAborted(signal), new TimeoutError('batched', 50).message],
])('a handler that %s fails every job', async ([, handler, message]) => {
  const { task } = batching({ timeout: 50 }, handler);
  const jobs = await (await workingApp([task])).map(task, upTo(3));
  for (const job of jobs) expect((await rejectionOf(job.result())).cause.message).toContain(message);
});

test('a batch takes one slot, and a cancel of one job leaves the others running', async () => {
  const [held, other] = [gate(), probe()];
  const { task } = batching({}, async (_, ctx) => {
    ctx.log('sending');
    await held;
  });
  const app = await workingApp([task, other.task], { concurrency: 2 });
  const jobs = await app.map(task, upTo(3));
  await reaches(jobs[2], 'running');
  await (await app.delay(other.task, 1)).result();
  await jobs[0].cancel();
  held.open();
  await app.worker.drain();
  expect(await Promise.all(jobs.map(stateOf))).toEqual(['cancelled', 'succeeded', 'succeeded']);
  expect(await jobs[2].logs()).toMatchObject([{ message: 'sending' }]);
});

test('a batch that is cut off runs again whole, and spends no retry', async () => {
  const { task, batches } = batching({}, (inputs, { signal }) => (batches.length > 1 ? inputs : untilAborted(signal)));
  const { app, deploy } = await stage(() => [task]);
  const jobs = await app.map(task, upTo(3));
  await expect.poll(() => batches).toHaveLength(1);
  await deploy();
  expect([await resultsOf(jobs), batches[1]]).toEqual([upTo(3), upTo(3)]);
});

test('batches and other jobs start in one order, so neither starves', async () => {
  // A job that runs at most once is never prefetched, so the order is exact.
  const [app, other] = [await newApp(), probe('other', { interruptible: false })];
  const { task } = batching({ size: 2 }, (inputs) => void other.ran.push(inputs.join('+')));
  await app.map(other.task, upTo(40));
  await app.map(task, ['a', 'b']);
  await app.map(other.task, upTo(40));
  await app.map(task, ['c', 'd'], { priority: 1 });
  await (await app.work({ tasks: [task, other.task], concurrency: 1 })).drain();
  expect(other.ran).toEqual(['c+d', ...upTo(40), 'a+b', ...upTo(40)]);
});

test("a workflow's calls are batched, a fair batch mixes subjects, and run() is a batch of one", async () => {
  const { task, batches } = batching({ fair: { by: '$subject' }, size: 2 });
  const fan = eager({ name: 'fan' }, (items, ctx) => ctx.map(task, items));
  const app = await newApp();
  await app.work({ tasks: [fan] });
  const run = await app.delay(fan, [1, 2, 3], { subject: 'ada' });
  await reaches(run, 'waiting');
  await app.delay(task, 9, { subject: 'bob' });
  await app.work({ tasks: [task], concurrency: 1 });
  expect([await run.result(), await task.run(5), batches.map(String)]).toEqual([[2, 4, 6], 10, ['1,9', '2,3', '5']]);
});

test('it needs a size and a wait', () => {
  expect(() => batchTask({ name: 'b', size: 2 }, () => {})).toThrow('needs "size" and "wait"');
  expect(() => batchTask({ name: 'b', size: 0, wait: 1 }, () => {})).toThrow('"size"');
});

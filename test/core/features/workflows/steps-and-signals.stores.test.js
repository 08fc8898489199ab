import { eager, NonRetryableError, task } from 'tidework';
import { expect, test } from 'vitest';
import { workingApp } from '../../../support/apps.js';
import { reaches, rejectionOf, stateOf, untilAborted, upTo } from '../../../support/waiting.js';
import { stage } from '../../../support/workflows.js';

const HOUR = 3_600_000;

test('a step is tried again after its backoff, holds no slot meanwhile, and keeps its count through a deploy', async () => {
  const tries = [];
  const charge = ({ attempt }) => (tries.push(attempt) < 3 ? Promise.reject(new Error(`no ${attempt}`)) : 'paid');
  const backoff = (attempt, error) => (error.message === `no ${attempt}` ? attempt * HOUR : 0);
  const define = () => [eager({ name: 'pay' }, (_, ctx) => ctx.step('charge', charge, { retries: 5, backoff }))];
  const { app, deploy, advance, drain } = await stage(define);
  const job = await app.delay('pay');
  await drain();
  await deploy();
  await advance(HOUR);
  await deploy();
  await advance(HOUR);
  expect([tries, await stateOf(job)]).toEqual([[1, 2], 'waiting']);
  await advance(HOUR);
  expect([tries, await job.result()]).toEqual([[1, 2, 3], 'paid']);
});

test.for([
  ['when its retries are spent', Error, 3],
  ['at once on a NonRetryableError', NonRetryableError, 1],
])('a step fails %s, and a retry of the run tries it again', async ([, Fault, count]) => {
  let tries = 0;
  const charge = () => (++tries > count ? 'paid' : Promise.reject(new Fault(`no ${tries}`)));
  const pay = eager({ name: 'pay' }, (_, ctx) => ctx.step('charge', charge, { retries: 2, backoff: 0 }));
  const job = await (await workingApp([pay])).delay(pay);
  expect((await rejectionOf(job.result())).cause.message).toBe(`no ${count}`);
  await job.retry();
  expect(await job.result()).toBe('paid');
});

test('a cancel is not retried, and a step that cleans up is', async () => {
  const tries = [];
  const options = { retries: 3, backoff: 0 };
  const pay = eager({ name: 'pay' }, async (_, ctx) => {
    await ctx
      .step('charge', ({ signal }) => tries.push('charge') && untilAborted(signal), options)
      .catch(() => ctx.step('refund', () => tries.push('refund') < 3 && Promise.reject(new Error('no')), options));
  });
  const job = await (await workingApp([pay])).delay(pay);
  await expect.poll(() => tries).toHaveLength(1);
  await job.cancel();
  await reaches(job, 'cancelled');
  expect(tries).toEqual(['charge', 'refund', 'refund']);
});

test('a signal with an id counts once, also after the run has taken it or has ended', async () => {
  const sum = eager({ name: 'sum' }, async (_, ctx) => (await ctx.waitFor('add')) + (await ctx.waitFor('add')));
  const app = await workingApp([sum]);
  const job = await app.delay(sum);
  await Promise.all(upTo(3).map(() => job.send('add', 1, { id: 'a' })));
  await app.worker.drain();
  await job.send('add', 1, { id: 'a' });
  await job.send('add', 10, { id: 'b' });
  expect(await job.result()).toBe(11);
  await job.send('add', 10, { id: 'b' });
  expect((await rejectionOf(job.send('add', 1, { id: 'c' }))).code).toBe('JOB_STATE');
  await expect(job.send('add', 1, { key: 'c' })).rejects.toThrow('no option "key"');
});

test('tasks and workflows know their parent and their root', async () => {
  const leaf = task({ name: 'leaf' }, (_, { parent, root }) => ({ parent, root }));
  const inner = eager({ name: 'inner' }, async (_, { id, parent, root, call }) => [
    { id, parent, root },
    await call(leaf),
  ]);
  const outer = eager({ name: 'outer' }, async (_, { parent, root, call }) => [
    { parent, root },
    ...(await call(inner)),
  ]);
  const job = await (await workingApp([leaf, inner, outer])).delay(outer, 0, { id: 'top' });
  const [top, middle, bottom] = await job.result();
  expect([top, middle, bottom]).toMatchObject([
    { parent: undefined, root: 'top' },
    { parent: 'top', root: 'top' },
    { parent: middle.id, root: 'top' },
  ]);
});

test('a debounced job runs at maxWait, although calls keep coming', async () => {
  const ran = [];
  const { app, advance } = await stage(() => [task({ name: 'save' }, (n) => ran.push(n))]);
  for (const n of upTo(7)) {
    await app.delay('save', n, { debounce: { key: 'k', wait: '2h', maxWait: '3h' } });
    await advance(HOUR);
  }
  expect(ran).toEqual([2, 5]);
});

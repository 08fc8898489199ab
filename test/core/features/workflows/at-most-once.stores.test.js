// A workflow's retry never redoes a call that is not interruptible and was cut short.
import { eager, task, workflow } from 'tidework';
import { expect, test } from 'vitest';
import { workingApp } from '../../../support/apps.js';
import { gate, reaches } from '../../../support/waiting.js';
import { probe, stage } from '../../../support/workflows.js';

const flow = (body, options) => eager({ name: 'flow', ...options }, body);
const jobOf = async (app, task) => app.job((await app.jobs.list({ task })).jobs[0].id);

test.for([
  ['interrupted', ({ deploy }) => deploy()],
  ['cancelled', (_, child) => child.cancel()],
])("a workflow's retries do not redo an at-most-once call that was %s, until that is retried", async ([, cut]) => {
  const pay = probe('pay', { interruptible: false });
  pay.hold(1);
  const staged = await stage(() => [pay.task, flow((_, { call }) => call(pay.task, 1), { retries: 2, backoff: 0 })]);
  const job = await staged.app.delay('flow');
  await expect.poll(() => pay.ran).toEqual([1]);
  const child = await jobOf(staged.app, 'pay');
  await cut(staged, child);
  await reaches(job, 'failed');
  expect([pay.ran, (await job.get()).attempts.length]).toEqual([[1], 3]);
  await child.retry();
  await child.result();
  await job.retry();
  expect([await job.result(), pay.ran]).toEqual([1, [1, 1]]);
});

test.for([
  ['interrupted', 'failed', ({ deploy }) => deploy()],
  ['cancelled', 'cancelled', (_, job) => job.cancel()],
  ['cancelled by force', 'cancelled', (_, job) => job.cancel({ force: true })],
])(
  'a subworkflow that cleaned up after a call that was %s starts over only by its own retry',
  async ([, state, cut]) => {
    const pay = probe('pay', { interruptible: false });
    const stopped = pay.hold(1);
    const staged = await stage(() => [
      pay.task,
      eager({ name: 'order' }, (_, { call, step }) => call(pay.task, 1).finally(() => step('release', () => {}))),
      eager({ name: 'basket' }, (_, { call }) => call('order')),
      flow((_, { call }) => call('basket')),
    ]);
    const job = await staged.app.delay('flow');
    await expect.poll(() => pay.ran).toEqual([1]);
    await cut(staged, job);
    await Promise.all([stopped, reaches(job, state)]);
    await job.retry();
    await reaches(job, 'failed');
    expect(pay.ran).toEqual([1]);
    const order = await jobOf(staged.app, 'order');
    await order.retry({ from: 'start' });
    await order.result();
    await job.retry();
    expect([await job.result(), pay.ran]).toEqual([1, [1, 1]]);
  },
);

test('a subworkflow that ends before its cancelled call has stopped does not start over either', async () => {
  let payments = 0;
  const pay = task({ name: 'pay', interruptible: false }, () => (payments++ === 0 ? gate() : undefined));
  const order = eager({ name: 'order' }, (_, { call, sleep, step }) =>
    Promise.race([call(pay), sleep('1h')]).finally(() => step('release', () => {})),
  );
  const outer = flow((_, { call }) => call(order));
  const job = await (await workingApp([pay, order, outer])).delay(outer);
  await expect.poll(() => payments).toBe(1);
  await job.cancel();
  await reaches(job, 'cancelled');
  await job.retry();
  await reaches(job, 'failed');
  expect(payments).toBe(1);
});

test('nor does one whose own subworkflow has yet to hear of the cancel', async () => {
  const pay = probe('pay', { interruptible: false });
  pay.hold(1);
  const order = eager({ name: 'order' }, (_, { call }) => call(pay.task, 1));
  const basket = eager({ name: 'basket' }, (_, { call, sleep, step }) =>
    Promise.race([call('order'), sleep('1h')]).finally(() => step('release', () => {})),
  );
  const outer = flow((_, { call }) => call(basket));
  const app = await workingApp([pay.task, basket, outer]);
  const ordering = await app.work({ tasks: [order] });
  const job = await app.delay(outer);
  await expect.poll(() => pay.ran).toEqual([1]);
  await ordering.stop();
  await job.cancel({ force: true });
  await reaches(await jobOf(app, 'basket'), 'cancelled');
  await job.retry();
  await reaches(job, 'failed');
  await app.work({ tasks: [order] });
  await reaches(await jobOf(app, 'order'), 'cancelled');
  expect([pay.ran, (await app.jobs.list({ task: 'order' })).jobs.length]).toEqual([[1], 1]);
});

test('a subworkflow with no clean-up resumes once its call has been retried', async () => {
  const pay = probe('pay', { interruptible: false });
  pay.hold(1);
  const order = eager({ name: 'order' }, (_, { call }) => call(pay.task, 1));
  const outer = flow((_, { call }) => call(order));
  const app = await workingApp([pay.task, order, outer]);
  const job = await app.delay(outer);
  await expect.poll(() => pay.ran).toEqual([1]);
  await job.cancel();
  await reaches(job, 'cancelled');
  const payment = await jobOf(app, 'pay');
  await payment.retry();
  await payment.result();
  await job.retry();
  expect([await job.result(), pay.ran]).toEqual([1, [1, 1]]);
});

/** `order` is out of reach of the cancel, and its payment is still queued. */
async function cancelledAboveQueuedCall(options) {
  const pay = probe('pay', { interruptible: false });
  const tidy = probe('tidy');
  const order = workflow({ name: 'order', ...options?.(tidy.task) }, (_, { call }) => call(pay.task, 1));
  const basket = eager({ name: 'basket' }, (_, { call, sleep, step }) =>
    Promise.race([call('order'), sleep('1h')]).finally(() => step('release', () => {})),
  );
  const outer = flow((_, { call }) => call(basket));
  const app = await workingApp([basket, outer]);
  const ordering = await app.work({ tasks: [order, ...(options ? [pay.task] : [])] });
  const job = await app.delay(outer);
  await expect.poll(async () => (await app.jobs.counts({ task: options ? 'tidy' : 'pay' })).queued).toBe(1);
  await ordering.stop();
  await job.cancel({ force: true });
  const cancelled = await jobOf(app, 'basket');
  await reaches(cancelled, 'cancelled');
  return { app, pay, tidy, order, job, cancelled };
}

test.for([
  ["its caller's retry", ({ job }) => job.retry().then(() => job)],
  ['a retry of its own', ({ cancelled }) => cancelled.retry({ from: 'start' }).then(() => cancelled)],
])('a call that was still queued does not start after a workflow above it starts over by %s', async ([, retry]) => {
  const staged = await cancelledAboveQueuedCall();
  const { app, pay, order } = staged;
  const retried = await retry(staged);
  await expect.poll(async () => (await app.jobs.list({ task: 'order' })).jobs).toHaveLength(2);
  await (await app.work({ tasks: [pay.task] })).drain();
  expect(pay.ran).toEqual([]);
  await app.work({ tasks: [order] });
  expect([await retried.result(), pay.ran]).toEqual([1, [1]]);
  await expect.poll(() => app.jobs.counts({ task: 'order' })).toMatchObject({ cancelled: 1, succeeded: 1 });
});

test('a queued teardown still runs after a workflow above it starts over', async () => {
  const { app, tidy, job } = await cancelledAboveQueuedCall((teardown) => ({ teardown }));
  await job.retry();
  await expect.poll(async () => (await app.jobs.list({ task: 'order' })).jobs).toHaveLength(2);
  await (await app.work({ tasks: [tidy.task] })).drain();
  expect(tidy.ran).toHaveLength(1);
});

test('a workflow that is cancelled while it runs a step makes no job for the call after it', async () => {
  const [stepping, stepped] = [gate(), gate()];
  const outer = flow(async (_, { call, step }) => {
    await Promise.race([step('wait', () => stepping.open() ?? gate()), stepped]);
    await call('pay');
  });
  const app = await workingApp([outer]);
  const job = await app.delay(outer);
  await stepping;
  await job.cancel();
  stepped.open();
  await reaches(job, 'cancelled');
  expect((await app.jobs.list({ task: 'pay' })).jobs).toEqual([]);
});

import { eager, memoryStore, task } from 'tidework';
import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../support/closing.js';
import { serve } from '../support/served.js';
import { reaches, rejectionOf, stateOf, untilAborted, upTo } from '../support/waiting.js';

const note = task({ name: 'note', input: z.number() }, (n) => n);
const hidden = task({ name: 'hidden' }, () => {});
const codeOf = async (promise) => (await rejectionOf(promise)).code;

test('a subject changes and deletes its own jobs of listed tasks, and no others', async () => {
  const served = await serve([note], { work: false });
  const [ada, eve] = [served.client('user-ada'), served.client('user-eve')];
  const job = await ada.delay(note, 1, { id: 'mine' });
  const unlisted = await served.app.delay(hidden, 0, { subject: 'ada' });
  expect([await job.update({ input: 2, at: new Date(4e12) }), await job.get()]).toMatchObject([
    true,
    { input: 2, runAt: 4e12 },
  ]);
  const refused = [job.update({ input: 'two' }), job.update({ priority: 9 }), ada.job(unlisted.id).delete()];
  expect(await Promise.all(refused.map(codeOf))).toEqual(['VALIDATION', 'FORBIDDEN', 'FORBIDDEN']);
  expect([await codeOf(eve.job('~ada~mine').update({ input: 3 })), await eve.job('~ada~mine').delete()]).toEqual([
    'JOB_NOT_FOUND',
    false,
  ]);
  for (const filter of [{ all: true }, { ids: ['~ada~mine'] }, { root: '~ada~mine' }])
    expect(await eve.jobs.delete(filter)).toBe(0);
  expect(await codeOf(eve.jobs.cancel({ subject: 'ada' }))).toBe('FORBIDDEN');
  expect(await codeOf(ada.jobs.cancel({ all: true }, { force: true }))).toBe('FORBIDDEN');
  expect((await ada.jobs.list({ root: 'mine', since: new Date(0) })).jobs).toMatchObject([{ id: 'mine' }]);
  expect([await ada.jobs.cancel({ all: true }), await ada.jobs.retry({ ids: ['mine'] }), await job.delete()]).toEqual([
    1,
    1,
    true,
  ]);
  expect((await served.app.jobs.list()).jobs).toMatchObject([{ task: 'hidden', state: 'queued' }]);
});

test("a subject's delete skips no clean-up, and stops no job that it could not cancel", async () => {
  const order = eager({ name: 'order' }, (_, ctx) => ctx.delay('charge').then(() => ctx.waitFor('done')));
  const served = await serve([order], { signals: ['done'] });
  const ada = served.client('user-ada');
  const job = await ada.delay(order);
  await reaches(job, 'waiting');
  expect([await codeOf(job.delete()), await ada.jobs.delete({ all: true })]).toEqual(['FORBIDDEN', 0]);
  await job.send('done');
  await job.result();
  expect(await job.delete()).toBe(true);
  expect((await served.app.jobs.list()).jobs).toMatchObject([{ task: 'charge', state: 'queued' }]);
});

test('a filter that JSON would widen is refused, by the client and by the server', async () => {
  const served = await serve([note], { work: false });
  const job = await served.app.delay(note, 1);
  expect(await codeOf(served.client('root').jobs.delete({ state: 'queued', task: undefined }))).toBe('USAGE');
  for (const body of [
    {},
    { filter: {} },
    { filter: { task: null } },
    { filter: { tsk: 'a' } },
    { task: 'a' },
    { filter: { all: true }, cursor: 'x' },
  ])
    expect((await served.ask('root', 'POST /bulk/delete', body)).status).toBe(400);
  expect(await stateOf(job)).toBe('queued');
});

test("a long run waits out the rate limit, and a retry stays within the subject's quota", async () => {
  const served = await serve([note], { work: false, limits: { rate: { limit: 60, per: '500ms' }, waitingJobs: 600 } });
  await served.app.map(note, upTo(1100), { subject: 'ada' });
  const ada = served.client('user-ada');
  expect(await ada.jobs.cancel({ task: 'note' })).toBe(1100);
  expect(served.count('POST /bulk/cancel')).toBeGreaterThan(3);
  expect([await codeOf(ada.jobs.retry({ all: true })), await served.app.queues.size()]).toEqual([
    'TOO_MANY_WAITING',
    500,
  ]);
});

async function forwarding(options) {
  const runs = [];
  const slow = task({ name: 'slow' }, (_, { signal }) => runs.push(signal) && untilAborted(signal));
  const served = await serve([slow], options);
  const plugin = forward({ to: served.client('user-ada'), tasks: ['slow'], subject: 'ada' });
  const app = await opened(createApp, { store: memoryStore(), plugins: [plugin] });
  return { served, runs, job: await app.delay('slow') };
}

test('a job that is deleted on the server fails in its outbox, and is sent again only by a retry', async () => {
  const { served, job } = await forwarding({ work: false });
  await expect.poll(() => served.app.queues.size()).toBe(1);
  expect(await served.app.jobs.delete({ all: true })).toBe(1);
  await expect(job.result()).rejects.toThrow('was deleted on the server');
  expect(await served.app.queues.size()).toBe(0);
  await job.retry();
  await expect.poll(() => served.app.queues.size()).toBe(1);
});

test('a job that has left its outbox cannot be changed, and deleting it there cancels it on the server', async () => {
  const { runs, job } = await forwarding();
  await expect.poll(() => runs).toHaveLength(1);
  expect([await job.update({ priority: 1 }), await job.delete(), await job.get()]).toEqual([false, true, undefined]);
  await expect.poll(() => runs[0].aborted).toBe(true);
});

test("a subject's signal cannot take the id of another's", async () => {
  const asks = eager({ name: 'asks' }, async (_, ctx) => [await ctx.waitFor('rating'), await ctx.waitFor('approval')]);
  const served = await serve([asks], { signals: ['rating'] });
  const job = await served.client('user-ada').delay(asks);
  for (const stars of [5, 1]) await job.send('rating', stars, { id: 'same' });
  await served.client('root').job(job.id).send('approval', true, { id: 'same' });
  expect(await job.result()).toEqual([5, true]);
});

test("a subject's jobs are followed up, expire and refresh the cache, and it sees no stack in a follow-up", async () => {
  let runs = 0;
  const alert = task({ name: 'alert' }, () => {});
  const dice = task({ name: 'dice', cache: true, onFailure: alert }, (fails) =>
    fails ? Promise.reject(new Error('no')) : ++runs,
  );
  const served = await serve([dice], { work: [dice, alert], app: { version: '1' } });
  const ada = served.client('user-ada');
  const roll = async (options) => (await ada.delay(dice, false, options)).result();
  expect([await roll(), await roll(), await roll({ cache: 'refresh' })]).toEqual([1, 1, 2]);

  await rejectionOf((await ada.delay(dice, true, { id: 'bad' })).result());
  const [{ input }] = (await ada.jobs.list({ parent: 'bad' })).jobs;
  expect([input.error.message, String(input.error.stack).includes('control.test.js')]).toEqual(['no', false]);

  await served.app.queues.pause();
  const late = await ada.delay(dice, false, { expires: 1 });
  expect((await rejectionOf(late.result())).cause.code).toBe('EXPIRED');
});

test("an outbox's job expires on the device while it cannot be sent, and on the server with the time that is left", async () => {
  const served = await serve([note], { work: [hidden] });
  const plugin = forward({ to: served.client('user-ada'), tasks: ['note'], subject: 'ada' });
  const app = await opened(createApp, { store: memoryStore(), plugins: [plugin] });
  await app.queues.pause('held');
  const jobs = [
    await app.delay('note', 1, { expires: 1, queue: 'held' }),
    await app.delay('note', 2, { expires: 500 }),
  ];
  for (const job of jobs) expect((await rejectionOf(job.result())).cause.code).toBe('EXPIRED');
  expect((await served.app.jobs.list()).jobs.map(({ input }) => input)).not.toContain(1);
});

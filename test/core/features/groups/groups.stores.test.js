import { eager, task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { onClock, recordsOf } from '../../../support/stores.js';
import { collect, reaches, rejectionOf, resultsOf, upTo } from '../../../support/waiting.js';

const edit = task({ name: 'edit' }, (text) => (text === 'bad' ? Promise.reject(new Error('refused')) : text));
const inGroup = (onFailure, name = 'note') => ({ group: { name, onFailure } });
const statesOf = (jobs) => Promise.all(jobs.map(async (job) => (await job.get()).state));

test.for([
  ['continue', ['succeeded', 'failed', 'succeeded', 'succeeded']],
  [undefined, ['succeeded', 'failed', 'succeeded', 'succeeded']],
  ['hold', ['succeeded', 'failed', 'queued', 'queued']],
  ['cancel', ['succeeded', 'failed', 'cancelled', 'cancelled']],
])('with onFailure %s, a failure leaves its group %j, and other groups alone', async ([onFailure, states]) => {
  const app = await newApp();
  const jobs = await app.map(edit, ['a', 'bad', 'b', 'c'], inGroup(onFailure));
  const other = await app.delay(edit, 'other', inGroup(onFailure, 'other'));
  await (await app.work({ tasks: [edit] })).drain();
  expect(await statesOf([...jobs, other])).toEqual([...states, 'succeeded']);
});

test('a held job shows its blocker live, in a list too, and runs in order once that is mended and retried', async () => {
  const open = await sharedStorage();
  const [app, viewer] = [await open(), await open()];
  const [bad, next] = await app.map(edit, ['bad', 'next'], inGroup('hold'));
  const seen = collect(viewer.job(next.id).state$);
  await expect.poll(() => seen.values.length).toBe(1);
  const worker = await app.work({ tasks: [edit] });
  await expect.poll(() => seen.values.at(-1)).toMatchObject({ state: 'queued', blockedBy: bad.id });
  const late = await app.delay(edit, 'late', { group: 'note' });
  expect((await app.jobs.list()).jobs.map(({ blockedBy }) => blockedBy)).toEqual([bad.id, bad.id, undefined]);

  await worker.stop();
  expect([await bad.update({ at: new Date() }), await bad.update({ input: 'mended' })]).toEqual([false, true]);
  await bad.retry();
  await expect.poll(() => seen.values.at(-1)).toMatchObject({ state: 'queued', blockedBy: undefined });
  const ended = collect(app.events$);
  await app.work({ tasks: [edit] });
  expect(await resultsOf([bad, next, late])).toEqual(['mended', 'next', 'late']);
  expect(ended.values.flatMap(({ type, id }) => (type === 'succeeded' ? id : []))).toEqual([bad.id, next.id, late.id]);
});

test('a job holds its group past its keep, and a delete lets the rest go and leaves nothing', async () => {
  const clock = { now: Date.now() };
  const app = await newApp({ wrap: (store) => onClock(store, clock) });
  const [bad, next] = await app.map(edit, ['bad', 'next'], { ...inGroup('hold'), keep: '1h' });
  const worker = await app.work({ tasks: [edit], lease: '1000d' });
  await worker.drain();
  clock.now += 100 * 86_400_000;
  await worker.drain();
  expect(await next.get()).toMatchObject({ state: 'queued', blockedBy: bad.id });
  await bad.delete();
  expect(await next.result()).toBe('next');
  await next.delete();
  await worker.stop();
  expect((await recordsOf(app)).filter(({ id }) => /group|job/.test(id))).toEqual([]);
});

test('an attempt that will be retried, and a cancel, stop no group', async () => {
  const flaky = task({ name: 'flaky', retries: 1, backoff: 0 }, (_, { attempt }) => attempt > 1 || edit.run('bad'));
  const app = await newApp();
  const cancelled = await app.delay(edit, 'x', inGroup('hold'));
  const jobs = [await app.delay(flaky, 1, inGroup('cancel')), await app.delay(edit, 'last', inGroup('cancel'))];
  await cancelled.cancel();
  await app.work({ tasks: [edit, flaky] });
  expect(await resultsOf(jobs)).toEqual([true, 'last']);
});

test('a cancel reaches a long group and its scheduled jobs, but not the jobs that come afterwards', async () => {
  const app = await newApp();
  await app.map(edit, ['bad', ...upTo(520)], inGroup('cancel'));
  await app.delay(edit, 'later', { group: 'note', in: '1h' });
  await (await app.work({ tasks: [edit] })).drain();
  expect(await app.jobs.counts()).toMatchObject({ failed: 1, cancelled: 521, succeeded: 0 });
  expect(await (await app.delay(edit, 'anew', inGroup('cancel'))).result()).toBe('anew');
});

test('a job that expires holds its group too', async () => {
  const app = await newApp();
  const late = await app.delay(edit, 'a', { ...inGroup('hold'), at: Date.now() - 5000, expires: '1s' });
  const next = await app.delay(edit, 'b', inGroup('hold'));
  await (await app.work({ tasks: [edit] })).drain();
  await reaches(late, 'failed');
  expect(await next.get()).toMatchObject({ state: 'queued', blockedBy: late.id });
});

test("a workflow hears of its call being cancelled by another's failure", async () => {
  const flow = eager({ name: 'flow' }, async (_, ctx) => {
    const calls = ['bad', 'next'].map((text) => ctx.call(edit, text, inGroup('cancel')));
    return (await Promise.allSettled(calls)).map(({ reason }) => reason.code);
  });
  const app = await workingApp([flow, edit]);
  expect(await (await app.delay(flow)).result()).toEqual(['JOB_FAILED', 'JOB_CANCELLED']);
});

test.for([
  [{ onFailure: 'hold' }, 'needs "name"'],
  [{ name: 'g', onFailure: 'stop' }, 'hold'],
  [{ name: 'g', onfailure: 'hold' }, 'onFailure'],
  [null, 'string'],
])('the group %j is refused', async ([group, message]) => {
  expect((await rejectionOf((await newApp()).delay(edit, 'a', { group }))).message).toContain(message);
});

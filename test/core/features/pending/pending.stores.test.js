import { task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage } from '../../../support/apps.js';
import { collect, gate, rejectionOf, upTo } from '../../../support/waiting.js';

const edit = task({ name: 'edit' }, (text) => (text === 'bad' ? Promise.reject(new Error('refused')) : text));
const inputsIn = (lists) => lists.values.map((jobs) => jobs.map(({ input }) => input));

test("another app's unfinished jobs come whole in the first list, oldest first, and go as they end", async () => {
  const open = await sharedStorage();
  const [app, viewer] = [await open(), await open()];
  await app.map(edit, upTo(120), { tags: ['mine'] });
  await app.delay(edit, 'other');
  const later = await app.delay(edit, new Blob(['x'.repeat(5000)]), { tags: ['mine'], in: '1h' });
  const lists = collect(viewer.jobs.pending$({ tag: 'mine' }));
  await expect.poll(() => inputsIn(lists)).toEqual([[...upTo(120), expect.any(Blob)]]);
  await app.work({ tasks: [edit] });
  await expect.poll(() => lists.values.at(-1)).toMatchObject([{ id: later.id, state: 'scheduled' }]);
  expect(lists.values.at(-1)[0]).toBe(lists.values[0].at(-1));
});

test('a job is in every list until it has ended, through its retries', async () => {
  const flaky = task({ name: 'flaky', retries: 5, backoff: 5 }, (_, { attempt }) => attempt > 5 || edit.run('bad'));
  const app = await newApp();
  await app.delay(flaky, 'kept');
  const lists = collect(app.jobs.pending$());
  await expect.poll(() => lists.values.length).toBe(1);
  await app.work({ tasks: [flaky] });
  await expect.poll(() => lists.values.at(-1)).toEqual([]);
  expect(inputsIn(lists).slice(0, -1)).toEqual(Array(lists.values.length - 1).fill(['kept']));
});

test('with refresh, a job that has succeeded stays in its place until the view has its effect', async () => {
  const [app, refreshed, calls] = [await newApp(), gate(), []];
  await app.delay(edit, 'first', { in: '1h' });
  await app.map(edit, ['lands', 'bad'], { group: 'g' });
  await app.delay(edit, 'last', { in: '1h' });
  const refresh = (jobs) =>
    calls.push(jobs.map(({ result }) => result)) === 1 ? Promise.reject(new Error('offline')) : refreshed;
  const lists = collect(app.jobs.pending$({}, { refresh }));
  await expect.poll(() => lists.values.length).toBe(1);
  await (await app.work({ tasks: [edit] })).drain();
  await expect.poll(() => calls).toEqual([['lands'], ['lands']]);
  await expect.poll(() => inputsIn(lists).at(-1)).toEqual(['first', 'lands', 'last']);
  expect(inputsIn(lists).filter((inputs) => inputs[1] !== 'lands')).toEqual([]);
  refreshed.open();
  await expect.poll(() => inputsIn(lists).at(-1)).toEqual(['first', 'last']);
});

test('refresh also gets a job that was too quick for any list, and none that the filter leaves out', async () => {
  const [app, refreshed] = [await newApp(), []];
  const refresh = (jobs) => refreshed.push(...jobs.map(({ result }) => result));
  const lists = collect(app.jobs.pending$({ tag: 'mine' }, { refresh }));
  await expect.poll(() => lists.values.length).toBe(1);
  await app.work({ tasks: [edit] });
  for (const n of upTo(20)) await (await app.delay(edit, n, { tags: n % 2 ? ['mine'] : [] })).result();
  await expect.poll(() => [...new Set(refreshed)].sort((a, b) => a - b)).toEqual(upTo(10).map((n) => 2 * n + 1));
});

test('with failed, a job stays from its start until it is dropped', async () => {
  const app = await newApp();
  const [bad] = await app.map(edit, ['bad', 'held'], { group: { name: 'g', onFailure: 'hold' } });
  const lists = collect(app.jobs.pending$({}, { failed: true }));
  await app.work({ tasks: [edit] });
  await expect.poll(() => lists.values.at(-1)).toMatchObject([{ state: 'failed' }, { blockedBy: bad.id }]);
  expect(inputsIn(lists).filter(({ length }) => length !== 2)).toEqual([]);
  await bad.delete();
  await expect.poll(() => lists.values.at(-1)).toEqual([]);
});

test.for([
  [{ state: 'failed' }, undefined, 'state'],
  [{}, { refresh: true }, 'a function'],
])('the filter %j with the options %j is refused', async ([filter, options, message]) => {
  const { jobs } = await newApp();
  const subscribed = new Promise((next, error) => jobs.pending$(filter, options).subscribe({ next, error }));
  expect((await rejectionOf(subscribed)).message).toContain(message);
});

test('a job that is deleted leaves at once, although refresh cannot succeed', async () => {
  const app = await newApp();
  const [dropped] = await app.map(edit, ['dropped', 'kept']);
  const lists = collect(app.jobs.pending$({}, { refresh: () => gate() }));
  await expect.poll(() => lists.values.length).toBe(1);
  await dropped.delete();
  await expect.poll(() => inputsIn(lists).at(-1)).toEqual(['kept']);
});

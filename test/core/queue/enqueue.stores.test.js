import { LimitError, SerializationError, task, taskRef, UsageError, ValidationError } from 'tidework';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { newApp, sharedStorage, workingApp } from '../../support/apps.js';
import { altered } from '../../support/stores.js';
import { rejectionOf, resultsOf, stateOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

function recorder(name = 'record', options = {}, ran = []) {
  return [task({ name, ...options }, (input) => void ran.push(input)), ran];
}

test('a job stored by one app is run by another that opens later', async () => {
  const open = await sharedStorage();
  const first = await open();
  const { id } = await echo.delay({ n: 1 }, { meta: { user: 'ada' }, tags: ['t'] });
  await first.close();

  const second = await open();
  await second.work({ tasks: [echo] });
  expect(await second.job(id).result()).toEqual({ n: 1 });
  expect(await second.job(id).get()).toMatchObject({
    id,
    task: 'echo',
    queue: 'default',
    state: 'succeeded',
    input: { n: 1 },
    meta: { user: 'ada' },
    tags: ['t'],
    root: id,
    parent: undefined,
    finishedAt: expect.any(Number),
    attempts: [{ number: 1, startedAt: expect.any(Number), endedAt: expect.any(Number), error: undefined }],
  });
});

test('calls are stored in the order they were made, even when some hold blobs', async () => {
  const [record, ran] = recorder();
  const app = await newApp();
  const calls = upTo(30).map((n) => record.delay({ n, blob: n % 7 === 0 ? new Blob([new Uint8Array(99_000)]) : null }));
  await Promise.all(calls);
  await (await app.work({ tasks: [record], concurrency: 1 })).drain();
  expect(ran.map(({ n }) => n)).toEqual(upTo(30));
});

test('concurrent calls share a commit, and claims and completions are batched', async () => {
  let commits = 0;
  const wrap = (store) => altered(store, { transact: (plan) => store.transact(plan).finally(() => commits++) });
  const app = await newApp({ wrap });
  await Promise.all(upTo(500).map((n) => echo.delay(n)));
  expect(commits).toBe(1);
  await (await app.work({ tasks: [echo] })).drain();
  expect((await app.jobs.counts()).succeeded).toBe(500);
  expect(commits).toBeLessThan(150);
});

test('closing an app stores the calls that were not awaited', async () => {
  const open = await sharedStorage();
  const app = await open();
  void echo.delay(new Blob(['late']), { id: 'late' });
  await app.close();
  expect(await stateOf((await open()).job('late'))).toBe('queued');
  await expect(app.delay(echo, 1)).rejects.toMatchObject({ code: 'APP_CLOSED' });
});

test('higher priority runs first, then oldest first, across tasks and queues', async () => {
  const [a, ran] = recorder('a');
  const [b] = recorder('b', { queue: 'other', priority: 5 }, ran);
  const app = await newApp();
  await Promise.all([
    a.delay('low', { priority: -1 }),
    a.delay('old'),
    b.delay('urgent'),
    b.delay('middle', { priority: 0 }),
    a.delay('new'),
    a.delay('top', { priority: 100 }),
  ]);
  await (await app.work({ tasks: [a, b], concurrency: 1 })).drain();
  expect(ran).toEqual(['top', 'urgent', 'old', 'middle', 'new', 'low']);
});

test('at and in hold a job back until its time', async () => {
  const app = await workingApp([echo]);
  const far = await echo.delay(1, { at: new Date('2999-01-01T00:00Z') });
  const past = await echo.delay(2, { at: '2001-01-01T00:00+02:00' });
  const soon = await echo.delay(3, { in: '150ms' });
  await resultsOf([past, soon]);
  await app.worker.drain();
  const { createdAt, attempts } = await soon.get();
  expect(attempts[0].startedAt).toBeGreaterThanOrEqual(createdAt + 150);
  expect(await far.get()).toMatchObject({ state: 'scheduled', runAt: Date.UTC(2999, 0) });
});

test('the same id gives the stored job, from any app', async () => {
  const open = await sharedStorage();
  const apps = [await open(), await open()];
  const id = `odd / | ~ % ' " 🌊 ${'é'.repeat(400)}`;
  const jobs = await Promise.all(upTo(6).map((n) => apps[n % 2].delay(echo, n, { id })));
  expect(jobs.map((job) => job.id)).toEqual(upTo(6).map(() => id));
  expect((await apps[0].jobs.counts()).queued).toBe(1);
  await expect(apps[0].delay('other', 1, { id })).rejects.toThrow(/is a job of "echo"/);
});

test('map stores thousands of jobs, or none if one input is refused', async () => {
  const app = await newApp();
  const error = await rejectionOf(echo.map([1, 2, { onDone() {} }]));
  expect(error).toBeInstanceOf(SerializationError);
  expect(error.message).toContain('inputs[2].onDone is a function');
  expect(await echo.map([])).toEqual([]);
  const jobs = await echo.map(new Set(upTo(1200)));
  expect((await app.jobs.counts()).queued).toBe(1200);
  await app.work({ tasks: [echo] });
  expect(await resultsOf(jobs)).toEqual(upTo(1200));
});

test('partial binds fields, and a reference or a name starts the same task', async () => {
  const add = task({ name: 'add', queue: 'maths' }, ({ a, b }) => a + b);
  const app = await workingApp({ add, notATask: 1 });
  const byRef = await taskRef('add', { priority: 3 }).partial({ b: 1 }).delay({ a: 1 });
  const jobs = [await add.partial({ a: 10 }).delay({ b: 5 }), byRef, await app.delay('add', { a: 3, b: 4 })];
  expect(await resultsOf(jobs)).toEqual([15, 2, 7]);
  expect(await byRef.get()).toMatchObject({ queue: 'default', priority: 3 });
  expect((await jobs[0].get()).queue).toBe('maths');
});

test('a schema checks the input at enqueue and on the worker, and transforms it once', async () => {
  const input = z.object({ n: z.number().transform((n) => n + 1) });
  const checked = task({ name: 'checked', input, retries: 5 }, ({ n }) => n);
  const open = await sharedStorage();
  const [worker, stranger] = [await open(), await open()];
  await worker.work({ tasks: [checked] });

  expect(await (await worker.delay(checked, { n: 1 })).result()).toBe(2);
  const refused = await rejectionOf(worker.delay('checked', { n: 'x' }));
  expect(refused).toBeInstanceOf(ValidationError);
  expect(refused.issues).toMatchObject([{ path: 'input.n' }]);

  const unchecked = await stranger.delay('checked', { n: 'x' });
  expect((await rejectionOf(unchecked.result())).cause).toBeInstanceOf(ValidationError);
  expect((await unchecked.get()).attempts).toHaveLength(1);
});

test('a value is captured at the moment of the call', async () => {
  await workingApp([echo]);
  const input = { list: [1], bytes: new Uint8Array([1]), file: new File(['a'], 'a.txt') };
  const stored = echo.delay(input);
  input.list.push(2);
  input.bytes[0] = 2;
  const { list, bytes, file } = await (await stored).result();
  expect([list, [...bytes], file.name, await file.text()]).toEqual([[1], [1], 'a.txt', 'a']);
});

test('large inputs, results and errors come back whole', async () => {
  const text = 'wave '.repeat(400_000);
  const big = task({ name: 'big', retries: 1, backoff: 0 }, (input, { attempt }) => {
    if (attempt === 1) throw new Error(input.slice(0, 5000));
    return `${input}!`;
  });
  await workingApp([big]);
  const job = await big.delay(text);
  expect((await job.result()) === `${text}!`).toBe(true);
  expect((await job.get()).attempts[0].error.message).toBe(text.slice(0, 5000));
});

test('a refused call stores nothing', async () => {
  const app = await newApp({ limits: { mapItems: 3 } });
  const refusals = [
    [echo.delay(1, { priorty: 1 }), UsageError, 'Did you mean "priority"?'],
    [echo.delay(1, { in: -5 }), UsageError, '"in"'],
    [echo.delay(1, { in: 1, at: 1 }), UsageError, 'not both'],
    [echo.delay(1, { id: 'x'.repeat(513) }), LimitError, '513 characters'],
    [echo.map(upTo(4)), LimitError, 'over 3 items'],
    [echo.map('abc'), UsageError, 'an array'],
    [echo.map([1], { id: 'one' }), UsageError, 'no option "id"'],
    [app.delay(() => {}, 1), UsageError, 'a task, a taskRef or a name'],
  ];
  const errors = await Promise.all(refusals.map(([call]) => rejectionOf(call)));
  for (const [index, [, type, text]] of refusals.entries()) {
    expect(errors[index]).toBeInstanceOf(type);
    expect(errors[index].message).toContain(text);
  }
  expect((await app.jobs.list()).jobs).toEqual([]);
});

test('namespaces in one store never see each other', async () => {
  const open = await sharedStorage();
  const [usual, a, nested] = [await open(), await open({ namespace: 'a' }), await open({ namespace: 'a/job' })];
  await a.queues.pause();
  const jobs = await Promise.all([usual, a, nested].map((app, n) => app.delay(echo, n, { id: 'same' })));
  await (await nested.work({ tasks: [echo] })).drain();
  expect(await Promise.all(jobs.map(stateOf))).toEqual(['queued', 'queued', 'succeeded']);
  expect((await a.jobs.list()).jobs.map(({ input }) => input)).toEqual([1]);
  expect(await usual.queues.list()).toMatchObject([{ name: 'default', paused: false, size: 1 }]);
});

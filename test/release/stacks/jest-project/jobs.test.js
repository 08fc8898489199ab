// Run by Jest on its defaults, once in each of its environments.
const { mkdtempSync, readFileSync } = require('node:fs');
const { runInNewContext } = require('node:vm');
const { eager, JobFailedError, task } = require('tidework');
const { createApp } = require('tidework/node');
const { createTestApp, queueStoreSuite } = require('tidework/testing');

const greet = task({ name: 'greet', retries: 3 }, (input) => `Hello, ${input.name}`);
const echo = task({ name: 'echo' }, (value) => value);
const apps = [];
const kept = async (opening) => apps[apps.push(await opening) - 1];
const newPath = () => `${mkdtempSync('store-')}/jobs`;

afterEach(async () => {
  await Promise.all(apps.splice(0).map((app) => app.close({ grace: 0 })));
  jest.useRealTimers();
});

test.each(Object.keys(require('tidework/package.json').exports))('%s loads', (path) => {
  expect(Object.keys(require(path.replace('.', 'tidework')))).not.toEqual([]);
});

describe.each(['memory', 'sqlite', 'file'])('on the %s store', (scheme) => {
  const open = () => kept(createApp({ store: `${scheme}:${newPath()}` }));

  test('a job, a workflow and a schedule run', async () => {
    const large = 'tide'.repeat(1000);
    const flow = eager({ name: `flow-${scheme}` }, (name, ctx) => ctx.call(greet, { name }));
    const app = await open();
    await app.work({ tasks: [greet, flow] });
    expect(await (await greet.delay({ name: 'tide' })).result()).toBe('Hello, tide');
    expect(await (await flow.delay(large)).result()).toBe(`Hello, ${large}`);
    const { id } = await greet.schedule({ name: large }, { cron: '@yearly', timezone: 'Europe/Oslo' });
    expect(await (await app.schedules.trigger(id)).result()).toBe(`Hello, ${large}`);
  });

  test("values come back as they were, Node's own too", async () => {
    await (await open()).work({ tasks: [echo] });
    const sample = '({ at: new Date(5), map: new Map([[1, 2]]), bytes: new Uint8Array([1, 2]), list: [/a/g] })';
    const value = { ...runInNewContext(sample), buffer: Buffer.from('ebb'), blob: new Blob(['flow']) };
    const { at, map, bytes, list, buffer, blob } = await (await echo.delay(value)).result();
    expect({ at, map, list }).toEqual({ at: new Date(5), map: new Map([[1, 2]]), list: [/a/g] });
    expect([[...bytes], String(buffer), blob.size]).toEqual([[1, 2], 'ebb', 4]);
  });
});

describe('the SQLite store', () => {
  const checks = queueStoreSuite(() => {
    const path = newPath();
    return () => require('tidework/sqlite').sqliteStore({ path });
  });
  for (const { name, run } of checks) test(name, run, 30_000);
});

test('a task file runs on a thread', async () => {
  await (await kept(createApp({ store: 'memory:' }))).work({ module: 'tasks.ts', threads: 1 });
  expect(await (await greet.delay({ name: 'tide' })).result()).toBe('Hello, tide');
}, 30_000);

test("retryOn sees the error that Node's own module threw", async () => {
  const retryOn = (error) => error.code !== 'ENOENT';
  const read = task({ name: 'read', retries: 1, retryOn }, () => readFileSync('missing'));
  await kept(createTestApp({ tasks: [read] }));
  await expect((await read.delay()).result()).rejects.toBeInstanceOf(JobFailedError);
});

test('a cached task, a dataset and an artifact work', async () => {
  const { artifacts, Dataset } = require('tidework/data');
  const handler = jest.fn((n) => n * 2);
  const double = task({ name: 'double', cache: true }, handler);
  const app = await kept(createTestApp({ tasks: [double] }));
  for (const n of [2, 2]) expect(await (await double.delay(n)).result()).toBe(4);
  expect(handler).toHaveBeenCalledTimes(1);
  if (typeof window === 'object') return;
  await artifacts(app).register('tides', await Dataset.from([{ at: new Date(5) }]));
  expect(await (await artifacts(app).load('tides')).rows()).toEqual([{ at: new Date(5) }]);
});

test('with fake timers, a Date is stored and advance() passes a handler that is running', async () => {
  jest.useFakeTimers({ now: 1000 });
  const nap = task({ name: 'nap' }, (at) => new Promise((resolve) => setTimeout(resolve, 5000, at)));
  const app = await kept(createTestApp({ tasks: [nap], patience: 50 }));
  const job = await nap.delay(new Date(), { in: '1h' });
  await app.advance('1h');
  while (jest.getTimerCount() === 0) await app.advance(0);
  jest.runAllTimers();
  expect(+(await job.result())).toBe(1000);
});

test('a Tidework that is loaded under fake timers runs a job when they reach its time', async () => {
  jest.useFakeTimers();
  jest.resetModules();
  const app = await kept(require('tidework').createApp());
  const worker = await app.work({ tasks: [greet] });
  const job = await greet.delay({ name: 'tide' }, { in: '10s' });
  await worker.drain();
  expect((await job.get()).state).toBe('scheduled');
  jest.advanceTimersByTime(10_000);
  expect(await job.result()).toBe('Hello, tide');
});

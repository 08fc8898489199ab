import { defineType, task } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage } from '../../../support/apps.js';
import { altered, faultyLink, onClock } from '../../../support/stores.js';
import { gate, reaches, resultsOf, upTo } from '../../../support/waiting.js';

/** A cached task that gives the number of its run. */
function counter(cache = true, handler = () => {}, name = 'counter') {
  let runs = 0;
  return task({ name, cache }, async (input) => {
    const run = ++runs;
    await handler(run, input);
    return run;
  });
}

async function setUp(subject, options) {
  const open = await sharedStorage();
  const app = await open({ version: '1', ...options });
  const worker = await app.work({ tasks: [subject].flat() });
  const run = async (input, name = [subject].flat()[0].name) => (await app.delay(name, input)).result();
  return { open, app, worker, run };
}

test('an equal input reuses the result, and the snapshot says so', async () => {
  const { app, run } = await setUp(counter({ ignore: ['trace'] }));
  const shared = { deep: [1] };
  expect(
    await run({
      a: shared,
      b: shared,
      m: new Map([
        [1, 2],
        [3, 4],
      ]),
      trace: 1,
    }),
  ).toBe(1);
  expect(
    await run({
      m: new Map([
        [3, 4],
        [1, 2],
      ]),
      b: { deep: [1] },
      a: { deep: [1] },
      trace: 2,
    }),
  ).toBe(1);
  expect((await app.jobs.list()).jobs).toMatchObject([
    { cached: true, state: 'succeeded', attempts: [] },
    { cached: false, attempts: [{ number: 1 }] },
  ]);
});

test('inputs that differ only in type or content do not collide', async () => {
  defineType({ name: 'url', class: URL, encode: (url) => url.href, decode: (href) => new URL(href) });
  const [x, y, loop] = [{ n: 1 }, { n: 2 }, {}];
  loop.self = loop;
  const inputs = () => [
    ...[1, '1', 1n, [1], { 0: 1 }, new Set([1]), new Date(1), Uint8Array.of(1), Int8Array.of(1), Uint8Array.of(2)],
    ...[0, -0, null, undefined, 'null', Number.NaN, {}, [], { a: undefined }, [undefined], ['a,b'], ['a', 'b'], loop],
    ...[new Blob(['a']), new Blob(['b']), new Blob(['a'], { type: 'x/y' }), /a/, /a/g, '\ud800', '\ud801'],
    ...[
      new URL('https://a.example'),
      'https://a.example/',
      { a: x, b: y, c: x },
      { b: y, a: x, c: y },
      new Map([[1, 2]]),
    ],
  ];
  const { app } = await setUp(counter());
  const first = await resultsOf(await app.map('counter', inputs()));
  expect(new Set(first).size).toBe(first.length);
  expect(await resultsOf(await app.map('counter', inputs()))).toEqual(first);
});

test('fifty equal calls at once, over three workers, compute once', async () => {
  const finish = gate();
  const subject = counter(true, () => finish);
  const { open, app } = await setUp(subject);
  for (const _ of upTo(2)) await (await open({ version: '1' })).work({ tasks: [subject] });
  const jobs = await app.map(subject, Array(50).fill('same'));
  await expect.poll(() => app.jobs.counts()).toMatchObject({ running: 1, queued: 49 });
  finish.open();
  expect(await resultsOf(jobs)).toEqual(Array(50).fill(1));
});

test('a failure is never cached: one twin after another takes over', async () => {
  const { app } = await setUp(counter(true, (run) => run < 3 && Promise.reject(new Error('not yet'))));
  const jobs = await app.map('counter', Array(20).fill('same'));
  const ends = await Promise.all(jobs.map((job) => job.result().catch(() => 'failed')));
  expect(ends.sort()).toEqual([...Array(18).fill(3), 'failed', 'failed']);
});

test.for(['is killed', 'is cancelled'])('when the twin that computes %s, another takes over', async (fate) => {
  const [open, link, started] = [await sharedStorage(), faultyLink(), gate()];
  const subject = counter(true, (run) => run === 1 && (started.open() ?? gate()));
  const [doomed, other] = [await open({ version: '1', wrap: link.wrap }), await open({ version: '1', wrap: altered })];
  await doomed.work({ tasks: [subject], lease: 300, concurrency: 1 });
  const first = await other.delay(subject, 'same');
  await started;
  await other.work({ tasks: [subject] });
  const twins = await other.map(subject, Array(9).fill('same'));
  if (fate === 'is killed') link.down = true;
  else await first.cancel();
  expect(await resultsOf(twins)).toEqual(Array(9).fill(2));
});

test('without serialize, twins compute side by side', async () => {
  const both = gate();
  const { app } = await setUp(counter({ serialize: false }, (run) => (run === 2 ? both.open() : both)));
  expect((await resultsOf(await app.map('counter', [1, 1]))).sort()).toEqual([1, 2]);
});

test('a twin that waits holds no slot of its limit', async () => {
  const finish = gate();
  const limited = task({ name: 'limited', cache: true, concurrency: 2 }, (input) => input === 'slow' && finish);
  const { app } = await setUp(limited);
  const jobs = await app.map(limited, ['slow', 'slow', 'slow', 'quick']);
  await reaches(jobs[3], 'succeeded');
  finish.open('done');
  expect(await resultsOf(jobs)).toEqual(['done', 'done', 'done', false]);
});

test('an entry lasts for its ttl, and is then deleted', async () => {
  const clock = { now: Date.UTC(2030, 0) };
  const { app, worker, run } = await setUp(counter({ ttl: '1m' }), { wrap: (store) => onClock(store, clock) });
  const runs = [];
  for (const step of [59_999, 1, 60_000]) runs.push(await run().finally(() => (clock.now += step)));
  await worker.drain();
  expect([runs, await app.cache.clear()]).toEqual([[1, 1, 2], 0]);
});

test('the cache can be cleared, for one task or for all', async () => {
  const tasks = [counter(), counter(true, undefined, 'counter2')];
  const { app, run } = await setUp(tasks);
  const both = async () => [await run(1), await run(1, 'counter2')];
  expect([await both(), await app.cache.clear(tasks[0]), await both()]).toEqual([[1, 1], 1, [2, 1]]);
  expect([await app.cache.clear(), await both()]).toEqual([2, [3, 2]]);
});

test('entries are apart by namespace, build, version and policy', async () => {
  const open = await sharedStorage();
  async function hits(options, cache) {
    const app = await open({ version: '1', ...options });
    await app.work({ tasks: [counter(cache)] });
    const job = await app.delay('counter');
    await job.result();
    return (await job.get().finally(() => app.close())).cached;
  }
  const own = (text) => ({ policies: [{ salt: 'a' }, async () => text] });
  expect([await hits(), await hits(), await hits({ namespace: 'n' }), await hits({ version: '2' })]).toEqual([
    false,
    true,
    false,
    false,
  ]);
  expect([await hits({}, { version: 2 }), await hits({}, own('x')), await hits({}, own('y'))]).toEqual([
    false,
    false,
    false,
  ]);
  expect(await hits({ version: undefined }, own('x'))).toBe(true);
  await expect(hits({ version: undefined })).rejects.toThrow('Give createApp() a "version"');
});

import { eager, task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage } from '../../../support/apps.js';
import { metered, newMeter } from '../../../support/stores.js';
import { reaches, resultsOf, upTo } from '../../../support/waiting.js';
import { probe } from '../../../support/workflows.js';

const bySubject = { fair: { by: '$subject' } };
const numbered = (letter, count) => upTo(count).map((n) => letter + n);

test("one subject's backlog does not hold up another's job, and each keeps its order", async () => {
  const [app, noted] = [await newApp(), probe('noted', bySubject)];
  await app.map('noted', numbered('a', 1200), { subject: 'ada' });
  await app.map('noted', numbered('b', 2), { subject: 'bob' });
  await app.delay('noted', 'nobody');
  await (await app.work({ tasks: [noted.task], concurrency: 1 })).drain();
  expect(noted.ran).toEqual(['a0', 'b0', 'nobody', 'a1', 'b1', ...numbered('a', 1200).slice(2)]);
});

test('a subject that comes late joins the present round, and has saved up nothing', async () => {
  // A job that runs at most once is never prefetched, so the order is exact.
  const [app, noted] = [await newApp(), probe('noted', { ...bySubject, interruptible: false })];
  const held = noted.hold('a3');
  await app.map(noted.task, numbered('a', 8), { subject: 'ada' });
  const worker = await app.work({ tasks: [noted.task], concurrency: 1 });
  await expect.poll(() => noted.ran).toContain('a3');
  await app.map(noted.task, numbered('b', 3), { subject: 'bob' });
  held.open();
  await worker.drain();
  expect(noted.ran.slice(4)).toEqual(['a4', 'b0', 'a5', 'b1', 'a6', 'b2', 'a7']);
});

test('priority comes first, and keys may be a field of a large input', async () => {
  const [app, ran] = [await newApp(), []];
  const noted = task({ name: 'noted', fair: { by: 'team.id' } }, ({ team, n }) => void ran.push(team.id + n));
  const inputs = (id, ...numbers) => numbers.map((n) => ({ team: { id }, n, body: 'x'.repeat(5000) }));
  await app.map(noted, inputs('a', 1, 2));
  await app.map('noted', inputs('b', 1, 2));
  await app.map(noted, [...inputs('a', 3, 4), ...inputs('c', 1)], { priority: 1 });
  await (await app.work({ tasks: [noted], concurrency: 1 })).drain();
  expect(ran).toEqual(['a3', 'c1', 'a4', 'a1', 'b1', 'a2', 'b2']);
});

test("children take turns as their workflow's subject", async () => {
  const [app, noted] = [await newApp(), probe('noted', bySubject)];
  const fan = eager({ name: 'fan' }, (items, ctx) => ctx.map(noted.task, items));
  await app.work({ tasks: [fan] });
  const runs = [];
  for (const [subject, count] of Object.entries({ a: 4, b: 2 })) {
    runs.push(await app.delay(fan, numbered(subject, count), { subject }));
    await reaches(runs.at(-1), 'waiting');
  }
  await app.work({ tasks: [noted.task], concurrency: 1 });
  await resultsOf(runs);
  expect(noted.ran).toEqual(['a0', 'b0', 'a1', 'b1', 'a2', 'a3']);
});

test('jobs that have their turns are counted, listed, paused, changed and cancelled like any others', async () => {
  const [app, noted] = [await newApp(), probe('noted', { ...bySubject, queue: 'q', interruptible: false })];
  const held = noted.hold('a0');
  const jobs = await app.map(noted.task, numbered('a', 5), { subject: 'ada' });
  const worker = await app.work({ tasks: [noted.task], concurrency: 1 });
  await reaches(jobs[0], 'running');
  expect([await app.queues.size('q'), (await app.jobs.counts({ task: 'noted' })).queued]).toEqual([4, 4]);
  expect((await app.jobs.list({ state: 'queued', queue: 'q' })).jobs).toHaveLength(4);
  expect(await app.queues.list()).toMatchObject([{ name: 'q' }]);
  await Promise.all([jobs[1].cancel(), jobs[4].update({ priority: 1 }), app.queues.pause('q')]);
  held.open();
  await worker.drain();
  expect(noted.ran).toEqual(['a0']);
  await app.queues.resume('q');
  await worker.drain();
  expect(noted.ran).toEqual(['a0', 'a4', 'a2', 'a3']);
});

test('it works with retries, groups and limits, on several workers', async () => {
  const [open, ran] = [await sharedStorage(), []];
  const options = { ...bySubject, retries: 1, backoff: () => 0, concurrency: { limit: 2, by: '$subject' } };
  const flaky = task({ name: 'flaky', ...options }, (n, { subject, attempt }) => {
    if (n % 5 === 0 && attempt === 1) throw new Error('once');
    ran.push([subject, n]);
  });
  const app = await open();
  for (const _ of upTo(3)) await (await open()).work({ tasks: [flaky], concurrency: 4 });
  const maps = ['a', 'b', 'c'].map((subject) => app.map(flaky, upTo(30), { subject, group: { a: 'g' }[subject] }));
  await resultsOf((await Promise.all(maps)).flat());
  expect([ran.length, ran.filter(([subject]) => subject === 'a').map(([, n]) => n)]).toEqual([90, upTo(30)]);
});

test('quick jobs that keep coming run once each, on workers that prefetch from the same lanes', async () => {
  const [open, noted, plain] = [await sharedStorage(), probe('noted', bySubject), probe()];
  const app = await open();
  for (const _ of upTo(3)) await (await open()).work({ tasks: [noted.task, plain.task], concurrency: 2 });
  const jobs = [];
  for (const round of upTo(40)) {
    const inputs = numbered(`${round}-`, round % 8 === 0 ? 150 : 3);
    jobs.push(...(await app.map(noted.task, inputs, { subject: `s${round % 7}` })), await app.delay(plain.task, round));
  }
  await resultsOf(jobs);
  expect([noted.ran.length, new Set(noted.ran).size]).toEqual([jobs.length - 40, jobs.length - 40]);
});

test('a claim reads no more for a thousand subjects than for two', async () => {
  async function readsWith(subjects) {
    const [open, meter, noted] = [
      await sharedStorage(),
      newMeter(),
      probe('noted', { ...bySubject, interruptible: false }),
    ];
    const app = await open({ wrap: (store) => metered(store, meter) });
    await Promise.all(upTo(1000).map((n) => app.delay(noted.task, n, { subject: `s${n % subjects}` })));
    const [first] = [noted.hold(0), noted.hold(20)];
    await app.work({ tasks: [noted.task], concurrency: 1 });
    await expect.poll(() => noted.ran).toEqual([0]);
    const before = meter.bytesRead;
    first.open();
    await expect.poll(() => noted.ran).toContain(20);
    return meter.bytesRead - before;
  }
  expect(await readsWith(1000)).toBeLessThan(2 * (await readsWith(2)));
});

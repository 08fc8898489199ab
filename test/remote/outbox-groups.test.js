// Jobs that share requests, and jobs that depend on each other.
import { setTimeout as sleep } from 'node:timers/promises';
import { memoryStore, task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { badGateway, deviceOf, isTo, queuedUp } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { collect, gate, reaches, resultsOf, upTo } from '../support/waiting.js';

/** `bad` fails on the server, `slow bad` only after its answer has gone, and null is refused before it is stored. */
async function serveEdits(options) {
  const [ran, release] = [[], gate()];
  const edit = task({ name: 'edit', input: z.union([z.string(), z.number()]) }, async (text) => {
    if (text === 'slow bad') await release;
    if (/bad/.test(text)) throw new Error('refused');
    if (options?.ms) await sleep(options.ms);
    ran.push(text);
    return text;
  });
  return Object.assign(await serve([edit], { limits: options?.limits }), { ran, release });
}

const inGroup = (onFailure) => ({ group: { name: 'note', onFailure } });
const statesOf = (jobs) => Promise.all(jobs.map(async (job) => (await job.get()).state));

test.for([0, 4])(
  '500 edits of %i ms in one group take at most 25 requests, in order, each with its own outcome',
  async (ms) => {
    const served = await serveEdits({ ms });
    const app = await deviceOf(served, ['edit']);
    const inputs = upTo(500).map((n) => (n === 100 ? 'bad' : n === 200 ? null : n));
    await queuedUp(app, () => app.map('edit', inputs, { group: 'note' }));
    await app.plugin.flush();
    expect(served.ran).toEqual(inputs.filter(Number.isInteger));
    const { jobs } = await app.jobs.list({ limit: 500 });
    expect(jobs.reverse().map(({ result, error }) => result ?? error.code ?? error.message)).toEqual(
      inputs.map((input) => (input === 'bad' ? 'refused' : (input ?? 'VALIDATION'))),
    );
    expect(await served.app.jobs.counts()).toMatchObject({ succeeded: 498, failed: 1 });
    expect(served.requests.length).toBeLessThanOrEqual(25);
  },
);

test('jobs of no group, and of many, share requests too', async () => {
  const served = await serveEdits();
  const app = await deviceOf(served, ['edit']);
  await queuedUp(app, () =>
    Promise.all(upTo(300).map((n) => app.delay('edit', n, n < 200 ? { group: `g${n % 20}` } : {}))),
  );
  await app.plugin.flush();
  expect(served.ran).toHaveLength(300);
  for (const group of upTo(20))
    expect(served.ran.filter((n) => n < 200 && n % 20 === group)).toEqual(upTo(10).map((at) => 20 * at + group));
  expect(served.count('POST /forwarded')).toBeLessThan(10);
});

test('a job that runs on the device, or is not yet due, keeps its place among those that are sent', async () => {
  const served = await serveEdits();
  const app = await deviceOf(served, ['edit']);
  const local = task({ name: 'local' }, () => served.ran.push('local'));
  await app.work({ tasks: [local] });
  const calls = [['edit', 1], [local], ['edit', 2], ['edit', 3, { in: 200 }], ['edit', 4]];
  await resultsOf(
    await queuedUp(app, () =>
      Promise.all(calls.map(([to, input, more]) => app.delay(to, input, { group: 'g', ...more }))),
    ),
  );
  expect(served.ran).toEqual([1, 'local', 2, 3, 4]);
});

describe.for(['bad', 'slow bad', null])('behind the job %j', (bad) => {
  async function failIn(onFailure, store) {
    const served = await serveEdits();
    const app = await deviceOf(served, ['edit'], { store });
    const jobs = await queuedUp(app, () => app.map('edit', ['create', bad, 'edit', 'rename'], inGroup(onFailure)));
    await jobs[0].result();
    served.release.open();
    await app.plugin.flush();
    return { served, app, jobs };
  }

  test('held jobs wait on the device, can be changed, and follow once it is mended', async () => {
    const { served, jobs } = await failIn('hold');
    expect(await statesOf(jobs)).toEqual(['succeeded', 'failed', 'queued', 'queued']);
    expect(await jobs[3].get()).toMatchObject({ blockedBy: jobs[1].id, attempts: [] });
    expect(served.ran).toEqual(['create']);
    expect([await jobs[1].update({ input: 'mended' }), await jobs[2].update({ input: 'changed' })]).toEqual([
      true,
      true,
    ]);
    await jobs[1].retry();
    await resultsOf(jobs);
    expect(served.ran).toEqual(['create', 'mended', 'changed', 'rename']);
  });

  test('held jobs follow once it is dropped, after a restart too', async () => {
    const store = memoryStore();
    const { served, app, jobs } = await failIn('hold', store);
    await app.close();
    const again = await deviceOf(served, ['edit'], { store });
    await again.plugin.flush();
    expect(served.ran).toEqual(['create']);
    await again.job(jobs[1].id).delete();
    await again.job(jobs[3].id).result();
    expect(served.ran).toEqual(['create', 'edit', 'rename']);
  });

  test('jobs are cancelled on both sides', async () => {
    const { served, jobs } = await failIn('cancel');
    expect(await statesOf(jobs)).toEqual(['succeeded', 'failed', 'cancelled', 'cancelled']);
    expect([served.ran, await served.app.jobs.counts()]).toMatchObject([['create'], { queued: 0, running: 0 }]);
  });
});

test('a hold survives lost replies and a device that was closed while the server worked', async () => {
  const [served, store] = [await serveEdits(), memoryStore()];
  served.intercept = (request) => served.handler(request).then(badGateway);
  const first = await deviceOf(served, ['edit'], { store });
  const [bad] = await queuedUp(first, () => first.map('edit', ['bad', ...upTo(30)], inGroup('hold')));
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ failed: 1, cancelled: 30 });
  await first.map('edit', [30, 31], inGroup('hold'));
  await first.close();

  served.intercept = served.handler;
  const second = await deviceOf(served, ['edit'], { store });
  await second.plugin.flush();
  expect([served.ran, await second.jobs.counts()]).toMatchObject([[], { failed: 1, queued: 32 }]);
  await second.job(bad.id).delete();
  await second.plugin.flush();
  expect(served.ran).toEqual(upTo(32));
});

test("one device's failed edit holds up no other device of the same user", async () => {
  const served = await serveEdits();
  const [phone, laptop] = [await deviceOf(served, ['edit']), await deviceOf(served, ['edit'])];
  await queuedUp(phone, () => phone.map('edit', ['slow bad', 'held'], inGroup('hold')));
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ running: 1, queued: 1 });
  const jobs = await queuedUp(laptop, () => laptop.map('edit', upTo(3), inGroup('hold')));
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ queued: 4 });
  served.release.open();
  await resultsOf(jobs);
  expect(served.ran).toEqual(upTo(3));
});

test('jobs that are retried together keep their order, although the server had only the later one', async () => {
  const served = await serveEdits();
  const app = await deviceOf(served, ['edit']);
  const [refused, failed] = await queuedUp(app, () => app.map('edit', [null, 'bad'], { group: 'note' }));
  await app.plugin.flush();
  await queuedUp(app, async () => {
    await app.jobs.retry({ all: true });
    for (const [at, job] of [refused, failed].entries()) await job.update({ input: at });
  });
  await resultsOf([refused, failed]);
  expect(served.ran).toEqual([0, 1]);
});

test('one job that spoils a whole request fails alone', async () => {
  const served = await serveEdits();
  const app = await deviceOf(served, ['edit']);
  const circular = {};
  circular.self = circular;
  await queuedUp(app, () => app.map('edit', [...upTo(20), circular, 20], { group: 'note' }));
  await app.plugin.flush();
  expect([served.ran, await app.jobs.counts()]).toMatchObject([upTo(21), { failed: 1, succeeded: 21 }]);
});

test('a batch that has no room on the server goes as room comes', async () => {
  const served = await serveEdits({ limits: { waitingJobs: 8 } });
  const app = await deviceOf(served, ['edit']);
  await resultsOf(await queuedUp(app, () => app.map('edit', upTo(40), { group: 'note' })));
  expect(served.ran).toEqual(upTo(40));
});

test('a client holds a group on the server itself, and sees the blocker and the pending jobs', async () => {
  const served = await serveEdits();
  const remote = served.client('user-ada');
  const bad = await remote.delay('edit', 'slow bad', { id: 'first', ...inGroup('hold') });
  const next = await remote.delay('edit', 'next', inGroup('hold'));
  const [seen, pending] = [collect(next.state$), collect(remote.jobs.pending$())];
  await expect.poll(() => pending.values.at(-1)?.map(({ input }) => input)).toEqual(['slow bad', 'next']);
  served.release.open();
  await expect.poll(() => seen.values.at(-1)?.blockedBy).toBe('first');
  expect(await (await served.client('user-bob').delay('edit', 'his', inGroup('hold'))).result()).toBe('his');
  await bad.delete();
  await reaches(next, 'succeeded');
  await expect.poll(() => pending.values.at(-1)).toEqual([]);
});

test('a server of the first release, which takes one job at a time, gets them in order and keeps a hold', async () => {
  const served = await serveEdits();
  served.intercept = async (request) => {
    const isBatch = isTo('/forwarded', request) && (await request.clone().text()).includes('jobs');
    return served.handler(isBatch ? new Request(request.url, { method: 'POST', headers: request.headers }) : request);
  };
  const app = await deviceOf(served, ['edit']);
  await queuedUp(app, () => app.map('edit', [1, 2, 'bad', 3], inGroup('hold')));
  await app.plugin.flush();
  expect([served.ran, await app.jobs.counts()]).toMatchObject([[1, 2], { failed: 1, queued: 1 }]);
});

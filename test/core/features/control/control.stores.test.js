import { eager, memoryResults, task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { OF_A_WORKER, onClock, recordsOf } from '../../../support/stores.js';
import { gate, reaches, rejectionOf, resultsOf, stateOf, untilAborted, upTo } from '../../../support/waiting.js';
import { probe } from '../../../support/workflows.js';

const echo = task({ name: 'echo' }, (input) => input);
const idsOf = async (app, filter) => (await app.jobs.list({ limit: 10_000, ...filter })).jobs.map(({ id }) => id);
const total = async (app) => Object.values(await app.jobs.counts()).reduce((sum, count) => sum + count);

describe('update', () => {
  test('changes the input, the priority and the time of a job that waits', async () => {
    const [app, noted] = [await newApp(), probe()];
    const [first, urgent, postponed] = await app.map(noted.task, ['first', 'urgent', 'postponed']);
    const hurried = await app.delay(noted.task, 'x'.repeat(2000), { in: '1h' });
    const input = ['changed'];
    const updates = [first.update({ input }), urgent.update({ priority: 1 }), hurried.update({ at: 0, input: 'now' })];
    input.push('too late');
    expect(await Promise.all([...updates, postponed.update({ at: Date.now() + 3_600_000 })])).not.toContain(false);
    await (await app.work({ tasks: [noted.task], concurrency: 1 })).drain();
    expect([noted.ran, await stateOf(postponed)]).toEqual([['urgent', ['changed'], 'now'], 'scheduled']);
    expect((await recordsOf(app)).filter(({ id }) => id.includes('/value/'))).toEqual([]);
  });

  test('gives false for a job that is running or has ended, and for a workflow that has begun', async () => {
    const noted = probe();
    const sleeper = eager({ name: 'sleeper' }, (_, ctx) => ctx.sleep('1h'));
    const app = await workingApp([noted.task, sleeper]);
    noted.hold('held');
    const [ended, running, run] = [...(await app.map(noted.task, [1, 'held'])), await app.delay(sleeper)];
    await Promise.all([ended.result(), reaches(running, 'running'), reaches(run, 'waiting')]);
    expect(await Promise.all([ended, running, run].map((job) => job.update({ input: 2 })))).not.toContain(true);
  });

  test('gives false for a prefetched job whose handler has started, which then runs once', async () => {
    const [app, updates, ran] = [await newApp(), new Map(), []];
    const quick = task({ name: 'quick' }, (n, { id }) => {
      ran.push(n);
      if (n % 100 === 99) updates.set(n, app.job(id).update({ priority: 1 }));
    });
    await app.map(quick, upTo(1000));
    await (await app.work({ tasks: [quick] })).drain();
    expect([await Promise.all(updates.values()), ran.length]).toEqual([Array(10).fill(false), 1000]);
  });

  test('refuses what is wrong, and changes nothing', async () => {
    const typed = task({ name: 'typed', input: z.number() }, (n) => n);
    const app = await newApp();
    const job = await app.delay(typed, 1);
    const wrong = [{}, undefined, { priorty: 1 }, { at: 'soon' }, { input: 'text', priority: 5 }, { input: () => {} }];
    const errors = await Promise.all(wrong.map((changes) => rejectionOf(job.update(changes))));
    expect(errors.map(({ code }) => code).join(' ')).toBe('USAGE USAGE USAGE USAGE VALIDATION SERIALIZATION');
    expect((await rejectionOf(app.job('none').update({ priority: 1 }))).code).toBe('JOB_NOT_FOUND');
    expect(await job.get()).toMatchObject({ input: 1, priority: 0 });
  });

  test('moves a blocked job to the limit of its new input', async () => {
    const held = gate();
    const keyed = task({ name: 'keyed', concurrency: { limit: 1, by: 'key' } }, ({ waits }) => waits && held);
    const app = await workingApp([keyed]);
    const [holder, blocked] = await app.map(keyed, [{ key: 'a', waits: true }, { key: 'a' }]);
    await reaches(holder, 'running');
    await blocked.update({ input: { key: 'b' } });
    await blocked.result();
    expect(await stateOf(holder)).toBe('running');
  });
});

describe('delete', () => {
  test('leaves nothing of a running workflow: no child, value, log, output, signal or result', async () => {
    const reasons = [];
    const leaf = task({ name: 'leaf', concurrency: 2 }, async (waits, { emit, log, signal }) => {
      log('x'.repeat(5000));
      await emit('x'.repeat(5000));
      if (waits) await untilAborted(signal).catch(({ code }) => reasons.push(code));
      return 'x'.repeat(5000);
    });
    const inner = eager({ name: 'inner' }, async (_, ctx) => {
      await ctx.delay(leaf, false, { tags: ['t'], subject: 's' });
      await ctx.call(leaf, false);
      await ctx.map(leaf, [true, true, true], { group: 'g' });
    });
    const outer = eager({ name: 'outer' }, (_, ctx) => ctx.emit('hello').then(() => ctx.call(inner)));
    const results = memoryResults();
    const app = await newApp({ results });
    await app.work({ tasks: [leaf, inner, outer] });
    const job = await app.delay(outer, 'x'.repeat(5000), { unique: 'u' });
    await expect.poll(() => app.jobs.counts()).toMatchObject({ succeeded: 2, running: 1, queued: 2, waiting: 2 });
    await job.send('unread', 1, { id: 'once' });
    expect([await job.delete(), await total(app), await job.delete(), reasons]).toEqual([
      true,
      0,
      false,
      ['JOB_CANCELLED'],
    ]);
    const isKept = ({ id }) => id !== '/gate/';
    await expect.poll(async () => (await recordsOf(app)).filter(isKept)).toMatchObject(OF_A_WORKER);
  });

  test('lets the next of its group go, and frees its unique key and its id', async () => {
    const app = await workingApp([echo]);
    const first = await app.delay(echo, 1, { id: 'one', unique: 'u', group: 'g', in: '1h' });
    const second = await app.delay(echo, 2, { group: 'g' });
    await app.worker.drain();
    await first.delete();
    const again = await app.delay(echo, 3, { id: 'one', unique: 'u' });
    expect(await resultsOf([second, again])).toEqual([2, 3]);
  });

  test('of a call tells the workflow that waits for it', async () => {
    const caller = eager({ name: 'caller' }, (_, ctx) => ctx.call('unserved').catch(({ code }) => code));
    const app = await workingApp([caller]);
    const job = await app.delay(caller);
    await reaches(job, 'waiting');
    await app.job((await idsOf(app, { parent: job.id }))[0]).delete();
    expect(await job.result()).toBe('JOB_CANCELLED');
  });
});

describe('by filter', () => {
  test('each verb changes just the jobs that match, and gives their number', async () => {
    const noted = probe();
    const app = await workingApp([noted.task]);
    for (const n of upTo(4)) noted.failing.add(n);
    await app.map(noted.task, [0, 1], { tags: ['a'] });
    await app.map(noted.task, [2, 3, 4], { subject: 'ada' });
    await app.map('unserved', upTo(3));
    await app.worker.drain();
    noted.failing.clear();
    expect(await app.jobs.retry({ all: true }, { dryRun: true })).toBe(4);
    expect([await app.jobs.retry({ subject: 'ada' }), await app.jobs.retry({ state: [] })]).toEqual([2, 0]);
    await app.worker.drain();
    expect(await app.jobs.cancel({ task: 'unserved' })).toBe(3);
    expect(await app.jobs.delete({ tag: 'a', state: 'failed' })).toBe(2);
    expect(await app.jobs.counts()).toMatchObject({ succeeded: 3, failed: 0, cancelled: 3 });
    expect([await app.jobs.delete({ ids: [] }), await app.jobs.delete({ all: true }), await total(app)]).toEqual([
      0, 6, 0,
    ]);
  });

  test.for([
    [undefined, 'must be an object'],
    [{}, '{ all: true }'],
    [{ all: false }, 'must be true'],
    [{ taks: 'echo' }, 'Did you mean "task"'],
    [{ task: undefined }, '"task" is undefined'],
    [{ state: 'queued', subject: undefined }, '"subject" is undefined'],
    [{ all: true, tag: undefined }, '"tag" is undefined'],
    [{ task: null }, 'non-empty'],
    [{ task: '' }, 'non-empty'],
    [{ until: new Date(Number.NaN) }, 'valid Date'],
    [{ limit: 1 }, 'no option "limit"'],
    [{ ids: 'one' }, 'an array'],
    [new Map([['task', 'other']]), '{ all: true }'],
  ])('%o is refused, and never widens to all jobs', async ([filter, message]) => {
    const app = await newApp();
    const job = await app.delay(echo);
    for (const verb of ['retry', 'cancel', 'delete']) await expect(app.jobs[verb](filter)).rejects.toThrow(message);
    expect(await stateOf(job)).toBe('queued');
  });

  test('it works in batches, stops between two, and passes over jobs that are made meanwhile', async () => {
    const app = await newApp();
    await Promise.all(upTo(1100).map((n) => app.delay(`task ${n % 3}`, n)));
    const controller = new AbortController();
    const stopping = app.jobs.cancel(
      { all: true },
      { signal: controller.signal, onProgress: () => controller.abort('stop') },
    );
    expect([await rejectionOf(stopping), await app.jobs.counts()]).toMatchObject([
      'stop',
      { cancelled: 500, queued: 600 },
    ]);
    expect((await app.jobs.list({ state: 'cancelled', limit: 1 })).jobs[0].input).toBe(499);
    const progress = [];
    const onProgress = (count) => progress.push(count) && app.delay('newer');
    expect([await app.jobs.delete({ all: true }, { onProgress }), progress]).toEqual([1100, [500, 1000, 1100]]);
    expect(await total(app)).toBe(3);
  });

  test('a retry keeps the order of a group, and passes over what a handle would refuse', async () => {
    const [app, noted] = [await newApp(), probe()];
    await app.map(noted.task, upTo(3), { group: 'g' });
    for (const _ of upTo(2)) await (await app.delay('keyed', 0, { unique: 'u' })).cancel();
    await app.jobs.cancel({ all: true });
    expect(await app.jobs.retry({ state: 'cancelled' })).toBe(4);
    await (await app.work({ tasks: [noted.task] })).drain();
    expect(noted.ran).toEqual(upTo(3));
  });

  test('a workflow is cancelled, and not failed by the cancel of its calls, and each deleted job counts once', async () => {
    const fan = eager({ name: 'fan' }, (_, ctx) => ctx.map('unserved', upTo(600)));
    const app = await workingApp([fan]);
    const job = await app.delay(fan);
    await expect.poll(() => app.jobs.counts()).toMatchObject({ queued: 600, waiting: 1 });
    await app.jobs.cancel({ root: job.id });
    await reaches(job, 'cancelled');
    expect([await app.jobs.delete({ root: job.id }), await total(app)]).toEqual([601, 0]);
  });
});

test('lists filter by the time of creation and by root, page by page', async () => {
  const start = Date.UTC(2030, 0);
  const clock = { now: start };
  const app = await (await sharedStorage())({ wrap: (store) => onClock(store, clock) });
  const tree = task({ name: 'tree' }, (depth, { delay }) => depth > 0 && delay('tree', depth - 1));
  for (const n of upTo(6)) {
    await app.delay(tree, 2, { id: `root ${n}`, tags: ['t'] });
    clock.now += 1000;
  }
  const between = { since: new Date(start + 1000), until: start + 4000 };
  const { jobs, cursor } = await app.jobs.list({ ...between, limit: 2 });
  const paged = [...jobs.map(({ id }) => id), ...(await idsOf(app, { ...between, cursor }))];
  expect([paged, await idsOf(app, { ...between, tag: 't' })]).toEqual(Array(2).fill(['root 3', 'root 2', 'root 1']));
  await (await app.work({ tasks: [tree] })).drain();
  const family = (await app.jobs.list({ root: 'root 4', limit: 3 })).jobs;
  expect(family.map(({ input, root }) => [input, root])).toEqual(upTo(3).map((depth) => [depth, 'root 4']));
  expect(await idsOf(app, { since: start + 1e9, until: start })).toEqual([]);
});

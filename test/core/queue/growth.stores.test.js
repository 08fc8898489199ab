// What work costs in reads and bytes, which must follow the work and not the size of what lies beside it.
import { eager, task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { sharedStorage } from '../../support/apps.js';
import { metered, newMeter, onClock } from '../../support/stores.js';
import { collect, reaches, rejectionOf, resultsOf, untilAborted, upTo } from '../../support/waiting.js';

const MB = 2 ** 20;
const echo = task({ name: 'echo' }, (input) => input);

/** `app` is metered, and `other` on the same store is not. */
async function setUp(options) {
  const [connect, meter] = [await sharedStorage(), newMeter()];
  const other = await connect(options);
  let store;
  function wrap(own) {
    store = own;
    return metered(own, meter);
  }
  const app = await connect({ ...options, wrap });
  return { app, other, meter, connect, store };
}

describe('among many queues', () => {
  test('jobs run by priority and age, also those that come meanwhile, for a few reads each', async () => {
    const { app, meter } = await setUp();
    const ran = [];
    const note = task({ name: 'note', interruptible: false }, async (n) => {
      if (ran.push(n) === 50) await app.delay(note, 'urgent', { queue: 'queue-7', priority: 1 });
      if (ran.length === 100) await app.delay(note, 'new queue', { queue: 'new', priority: 1 });
    });
    await Promise.all(upTo(300).map((n) => app.delay(note, n, { queue: `queue-${(n * 7) % 100}` })));
    await app.queues.pause('queue-0');
    await (await app.work({ tasks: [note], concurrency: 1 })).drain();
    const expected = upTo(300).filter((n) => n % 100 > 0);
    expect(ran).toEqual(expected.toSpliced(50, 0, 'urgent').toSpliced(100, 0, 'new queue'));
    expect(meter.reads / ran.length).toBeLessThan(50);
  });

  test('several workers run every job once', async () => {
    const { app, other } = await setUp();
    const ran = [];
    const note = task({ name: 'note' }, (n) => void ran.push(n));
    const jobs = await Promise.all(upTo(400).map((n) => app.delay(note, n, { queue: `queue-${n % 60}` })));
    for (const one of [app, other, other]) await one.work({ tasks: [note], concurrency: 3 });
    await resultsOf(jobs);
    expect(ran.sort((a, b) => a - b)).toEqual(upTo(400));
  });

  test('pages of their jobs are whole and in order, also where one queue has most', async () => {
    const { app, other, meter, connect } = await setUp();
    const queueOf = (n) => (n > 1000 && n < 1300 ? 'busy' : `queue-${n % 80}`);
    await Promise.all(upTo(2400).map((n) => other.delay(echo, n, { queue: queueOf(n) })));
    const listed = [];
    for (let page; page?.cursor || !page; listed.push(...page.jobs.map(({ input }) => input)))
      page = await app.jobs.list({ limit: 200, cursor: page?.cursor });
    expect(listed).toEqual(upTo(2400).reverse());

    const [before, whole] = [meter.bytesRead, newMeter()];
    await app.jobs.list({ limit: 200 });
    const everything = await connect({ wrap: (store) => metered(store, whole) });
    await everything.jobs.list({ limit: 2400, state: 'queued' });
    expect(meter.bytesRead - before).toBeLessThan(whole.largestRead / 3);
  });

  test('listing them takes a few batches of reads', async () => {
    const { app, other, meter } = await setUp();
    const names = upTo(60).map((n) => `${n} ${'é'.repeat(n * 5)}`);
    await Promise.all(names.map((queue, n) => other.delay(echo, n, { queue, in: n % 2 ? '1h' : 0 })));
    expect(await app.queues.list()).toMatchObject(names.sort().map((name) => ({ name, size: 1 })));
    expect(meter.batches).toBeLessThan(8);
  });
});

describe('a log', () => {
  async function logOf(lines, perUpdate, limits) {
    const { app, other, meter, connect } = await setUp({ limits });
    const chatty = task({ name: 'chatty' }, async (_, ctx) => {
      for (const [n, line] of lines.entries()) {
        ctx.log(line);
        if ((n + 1) % perUpdate > 0) continue;
        // Progress is stored together with the lines before it.
        ctx.progress(n);
        await new Promise((resolve) => {
          const watching = other.job(ctx.id).state$.subscribe(({ progress }) => progress === n && resolve(watching));
        }).then((watching) => watching.unsubscribe());
      }
    });
    await app.work({ tasks: [chatty] });
    const job = await other.delay(chatty);
    await job.result();
    const kept = await (await connect()).job(job.id).logs();
    return { kept: kept.map(({ message }) => message), written: meter.bytesWritten };
  }

  test('is appended to, and not written again', async () => {
    const lines = upTo(320).map((n) => String(n).padEnd(1000));
    const { kept, written } = await logOf(lines, 8);
    expect(kept).toEqual(lines);
    expect(written / lines.join('').length).toBeLessThan(3);
  });

  test.for([5, 400])('of lines of %d bytes keeps as many as its worker was told to', async (length) => {
    const lines = upTo(90).map((n) => String(n).padEnd(length));
    expect((await logOf(lines, 4, { logLines: 25 })).kept).toEqual(lines.slice(-25));
  });
});

describe('large inputs', () => {
  const upload = task({ name: 'upload', concurrency: { limit: 1, by: 'user' } }, (_, { signal }) =>
    untilAborted(signal),
  );
  const inputs = (count) => upTo(count).map(() => ({ user: 'ada', file: new Uint8Array(MB) }));

  test('are not read for a list without values, or for a result', async () => {
    const { app, other, meter } = await setUp();
    const [{ id }] = await other.map(echo, inputs(3), { meta: { kept: true } });
    const { jobs } = await app.jobs.list({ values: false });
    expect(jobs.map(({ input, meta }) => [input, meta])).toEqual(Array(3).fill([undefined, { kept: true }]));
    const ended = rejectionOf(app.job(id).result());
    await other.job(id).cancel();
    expect([(await ended).code, meter.bytesRead < MB]).toEqual(['JOB_CANCELLED', true]);
  });

  test('reach a stream that begins while the result is awaited', async () => {
    const { app } = await setUp();
    const job = await app.delay(echo, 'x'.repeat(5000));
    const result = job.result();
    await job.get();
    const seen = collect(job.state$);
    await app.work({ tasks: [echo] });
    await result;
    expect([seen.completed, ...new Set(seen.values.map(({ input }) => input.length))]).toEqual([true, 5000]);
  });

  test.for([
    ['not at all', upload, 2 * MB],
    ['once, if they were enqueued by name', 'upload', 15 * MB],
  ])('of jobs that a limit holds back are read %s', async ([, target, most]) => {
    const { app, other, meter } = await setUp();
    const ada = await other.map(target, inputs(12));
    const bo = await other.delay(target, { user: 'bo' });
    await app.work({ tasks: [upload] });
    await reaches(bo, 'running');
    expect([(await other.jobs.counts()).running, (await ada[0].get()).state]).toEqual([2, 'running']);
    expect(meter.bytesRead).toBeLessThan(most);
  });
});

describe('large results in a workflow', () => {
  const render = task({ name: 'render' }, (n) => new Uint8Array(MB).fill(n));
  const bookWith = () =>
    eager({ name: 'book' }, async (count, ctx) => {
      const pages = await ctx.map(render, upTo(count));
      await ctx.waitFor('print');
      return pages.map((page) => page.at(-1));
    });

  test('are not read for its history, are replayed a few at a time, and go with the run', async () => {
    const { app, other, meter, connect, store } = await setUp();
    const job = await other.delay('book', 30, { keep: '1h' });
    // Each definition is new, so it has no instance in memory and replays the journal.
    async function workUntilIdle(task) {
      const one = await connect({ wrap: (store) => metered(store, meter) });
      await (await one.work({ tasks: [task] })).drain();
      await one.close();
    }
    for (const task of [bookWith(), render, bookWith()]) await workUntilIdle(task);
    const before = meter.bytesRead;
    expect((await app.job(job.id).history()).steps[0].items).toMatchObject({ succeeded: 30 });
    expect(meter.bytesRead - before).toBeLessThan(MB);

    meter.largestRead = 0;
    await job.send('print');
    await workUntilIdle(bookWith());
    expect([await job.result(), meter.largestRead < 17 * MB]).toEqual([upTo(30), true]);

    const later = await connect({ wrap: (own) => onClock(own, { now: Date.now() + 7_200_000 }) });
    await (await later.work({ tasks: [echo] })).drain();
    expect((await store.read([{ kind: 'count', index: 'id', from: '/journal/', to: '/journal/~' }])).answers).toEqual([
      0,
    ]);
  });

  test('past limits.historyBytes become an error that names the limit', async () => {
    const { app } = await setUp({ limits: { historyBytes: 2.5 * MB } });
    const greedy = eager({ name: 'greedy' }, async (_, ctx) => {
      for (const n of upTo(2)) await ctx.call(render, n);
      const { message } = await rejectionOf(ctx.step('more', () => new Uint8Array(MB)));
      return [message, await ctx.step('small', () => 'fits')];
    });
    await app.work({ tasks: [greedy, render] });
    expect(await (await app.delay(greedy)).result()).toEqual([expect.stringContaining('limits.historyBytes'), 'fits']);
  });
});

test('schedules that fall due together share their transactions, and each gets one job', async () => {
  const [connect, meter, clock] = [await sharedStorage(), newMeter(), { now: Date.UTC(2030, 0) }];
  const open = () => connect({ wrap: (store) => metered(onClock(store, clock), meter) });
  const apps = [await open(), await open()];
  for (const n of upTo(120)) await apps[0].schedule(echo, n, { id: `${n}`, interval: '1h', overlap: 'skip' });
  const schedulers = await Promise.all(apps.map((app) => app.scheduler()));
  await Promise.all(schedulers.map((scheduler) => scheduler.drain()));
  const before = meter.batches;
  clock.now += 3_600_000;
  await Promise.all(schedulers.map((scheduler) => scheduler.drain()));
  expect([(await apps[0].jobs.counts()).queued, meter.batches - before < 100]).toEqual([120, true]);
});

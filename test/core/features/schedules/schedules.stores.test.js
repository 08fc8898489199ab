import { memoryStore, schedulesIn, task } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage, workingApp } from '../../../support/apps.js';
import { onClock } from '../../../support/stores.js';
import { gate, upTo } from '../../../support/waiting.js';

const START = Date.UTC(2030, 0);
const HOUR = 3_600_000;
const tick = task({ name: 'tick' }, (input) => input);

/** Apps on one store whose clock the test sets. Their timers stay real, and so fire at the wrong times. */
async function setUp(options) {
  const clock = { now: START };
  const connect = await sharedStorage();
  const open = () => connect({ wrap: (store) => onClock(store, clock), ...options });
  const app = await open();
  const jobs = async () => (await app.jobs.list({ limit: 999 })).jobs.reverse();
  const slots = async () => (await jobs()).map(({ id }) => (Date.parse(id.split('@')[1]) - START) / HOUR);
  async function moveTo(hours, ...schedulers) {
    clock.now = START + hours * HOUR;
    await Promise.all(schedulers.map((scheduler) => scheduler.drain()));
  }
  /** A scheduler that is running, and has seen the time. */
  async function start(on = app) {
    const scheduler = await on.scheduler();
    await scheduler.drain();
    return scheduler;
  }
  return { app, open, clock, jobs, slots, moveTo, start };
}

test('a worker runs a schedule in real time, through failures and without drift', async () => {
  const fail = task({ name: 'fail' }, () => Promise.reject(new Error('always')));
  const app = await workingApp([fail]);
  const { nextRunAt } = await fail.schedule(undefined, { interval: 50 });
  await expect.poll(async () => (await app.jobs.counts()).failed).toBeGreaterThan(2);
  for (const { id, createdAt } of (await app.jobs.list()).jobs) {
    const slot = Date.parse(id.split('@')[1]);
    expect([(slot - nextRunAt) % 50, createdAt >= slot]).toEqual([0, true]);
  }
});

test.for([
  ['the store', () => undefined],
  ['another backend', () => schedulesIn(memoryStore())],
])('three schedulers make one job per slot, with schedules in %s', async ([, backend]) => {
  const { app, open, slots, moveTo, start } = await setUp({ schedules: backend() });
  await app.schedule(tick, 1, { cron: '@hourly' });
  const schedulers = [await start(), await start(await open()), await start(await open())];
  for (const hour of upTo(6)) await moveTo(hour, ...schedulers);
  expect(await slots()).toEqual([1, 2, 3, 4, 5]);
  expect(await app.schedules.get('tick')).toMatchObject({ lastRunAt: START + 5 * HOUR, nextRunAt: START + 6 * HOUR });
});

test('a timer that fires early makes no job before its time', async () => {
  const { app, clock, jobs, start } = await setUp();
  await app.schedule(tick, 1, { in: 1 });
  const scheduler = await start();
  for (const _ of upTo(5)) await scheduler.drain();
  expect(await jobs()).toEqual([]);
  clock.now++;
  await expect.poll(jobs).toMatchObject([{ input: 1 }]);
  await expect.poll(() => app.schedules.list()).toEqual([]);
});

test.for([
  ['skip', []],
  ['once', [1]],
  ['all', [1, 2, 3]],
])('with missed: %s, three missed slots give %j', async ([missed, expected]) => {
  const { app, slots, moveTo, start } = await setUp();
  await app.schedule(tick, 1, { interval: '1h', missed });
  await moveTo(3.5);
  const scheduler = await start();
  expect(await slots()).toEqual(expected);
  await moveTo(4, scheduler);
  expect(await slots()).toEqual([...expected, 4]);
});

test.for([
  [{ cron: '* * * * * *', timezone: 'Europe/Paris' }, 1],
  [{ interval: '1s', missed: 'skip' }, 0],
  [{ interval: '1s', missed: 'all', overlap: 'skip' }, 1],
])('a year of missed seconds does not hang the scheduler: %j', async ([when, jobs]) => {
  const { app, moveTo, start } = await setUp();
  await app.schedule(tick, 1, when);
  await moveTo(365 * 24);
  await start();
  expect([(await app.jobs.counts()).queued, (await app.schedules.get('tick')).nextRunAt]).toEqual([
    jobs,
    START + 365 * 24 * HOUR + 1000,
  ]);
});

test('five restarts leave one schedule with the same next run, and an edited expression replaces it', async () => {
  const { open, moveTo } = await setUp();
  async function restart(input, when) {
    const app = await open();
    await app.schedule(tick, input, when);
    return app.schedules.list().finally(() => app.close());
  }
  for (const n of upTo(5)) {
    await moveTo(n / 10);
    expect(await restart(n, { interval: '1h' })).toMatchObject([{ id: 'tick', input: n, nextRunAt: START + HOUR }]);
  }
  expect(await restart(1, { cron: '0 9 * * *' })).toMatchObject([{ kind: 'cron', nextRunAt: START + 9 * HOUR }]);
  expect(await restart(1, { cron: '0 8 * * *' })).toMatchObject([{ cron: '0 8 * * *', nextRunAt: START + 8 * HOUR }]);
});

test('a scheduler that was frozen and thaws doubles nothing, even after its job has gone', async () => {
  const [backend, frozen, thaw] = [schedulesIn(memoryStore()), gate(), gate()];
  const { app, clock, moveTo } = await setUp({ schedules: backend });
  const freezing = {
    ...backend,
    async due(...call) {
      const due = await backend.due(...call);
      if (call[2] > 1) await (frozen.open() ?? thaw);
      return due;
    },
  };
  const connect = await sharedStorage();
  const [late, prompt] = await Promise.all(
    [freezing, backend].map((schedules) => connect({ schedules, wrap: (store) => onClock(store, clock) })),
  );
  let runs = 0;
  await app.schedule('count', undefined, { interval: '1h', keep: 0 });
  await moveTo(1);
  const scheduler = await late.scheduler();
  await frozen;
  const worker = await prompt.work({ tasks: [task({ name: 'count' }, () => void runs++)] });
  await expect.poll(async () => [runs, (await prompt.jobs.list()).jobs]).toEqual([1, []]);
  thaw.open();
  await scheduler.drain();
  await worker.drain();
  expect(runs).toBe(1);
});

test("overlap: 'skip' drops a slot while the last job is unfinished", async () => {
  const { app, jobs, slots, moveTo, start } = await setUp();
  await app.schedule(tick, 1, { interval: '1h', overlap: 'skip' });
  const scheduler = await start();
  for (const hour of [1, 2]) await moveTo(hour, scheduler);
  await app.job((await jobs())[0].id).cancel();
  await moveTo(3, scheduler);
  expect(await slots()).toEqual([1, 3]);
});

test("each job has the schedule's input and options, and starts within its jitter", async () => {
  const { app, jobs, moveTo, start } = await setUp();
  const input = new Map([[1, 2n]]);
  const options = { queue: 'q', priority: 3, meta: { a: 1 }, tags: ['t'] };
  const declared = app.schedule(tick, input, { interval: '1h', jitter: '50m', ...options });
  input.clear();
  expect(await declared).toMatchObject({ id: 'tick', task: 'tick', kind: 'interval', paused: false, meta: { a: 1 } });
  const scheduler = await start();
  for (const hour of [1, 2, 3]) await moveTo(hour, scheduler);
  expect(await jobs()).toMatchObject(Array(3).fill({ input: new Map([[1, 2n]]), ...options }));
  const delays = (await jobs()).map(({ createdAt, runAt = createdAt }) => runAt - createdAt);
  expect([Math.max(...delays) < 50 * 60_000, new Set(delays).size > 1]).toEqual([true, true]);
});

test('a schedule can be paused, resumed, triggered and cancelled', async () => {
  const { app, jobs, moveTo, start } = await setUp();
  const { schedules } = app;
  await app.schedule(tick, 'x', { interval: '1h', missed: 'all' });
  const scheduler = await start();
  expect(await schedules.pause('tick')).toMatchObject({ paused: true, nextRunAt: undefined });
  expect((await app.schedule(tick, 'x', { interval: '1h', missed: 'all' })).paused).toBe(true);
  await moveTo(2.5, scheduler);
  expect((await schedules.resume('tick')).nextRunAt).toBe(START + 3 * HOUR);
  const { id } = await schedules.trigger('tick');
  expect(await schedules.get('tick')).toMatchObject({ lastRunAt: START + 2.5 * HOUR, nextRunAt: START + 3 * HOUR });
  expect([await schedules.cancel('tick'), await schedules.cancel('tick')]).toEqual([true, false]);
  await moveTo(9, scheduler);
  expect(await jobs()).toMatchObject([{ id, input: 'x' }]);
  await expect(schedules.pause('tick')).rejects.toMatchObject({ code: 'SCHEDULE_NOT_FOUND' });
});

test('a worker with scheduler: false makes no jobs', async () => {
  const app = await workingApp([tick], { scheduler: false });
  await tick.schedule(1, { in: 0 });
  await app.worker.drain();
  expect([(await app.jobs.list()).jobs, (await app.schedules.list()).length]).toEqual([[], 1]);
});

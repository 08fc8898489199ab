import { batchTask, createApp, eager, RetryLater, task } from 'tidework';
import { createTestApp } from 'tidework/testing';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { stateOf, untilAborted } from '../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const fail = task({ name: 'fail' }, () => Promise.reject(new Error('no')));

test('a job runs when the virtual clock reaches its time, and not before', async () => {
  const app = await opened(createTestApp, { tasks: [echo], now: '2030-01-01T00:00Z' });
  const job = await echo.delay(1, { in: '2h' });
  await app.advance(2 * 3_600_000 - 1);
  expect(await stateOf(job)).toBe('scheduled');
  await app.advance('1h');
  expect((await job.get()).finishedAt).toBe(Date.parse('2030-01-01T02:00Z'));
  expect(app.now()).toBe(Date.parse('2030-01-01T03:00Z') - 1);
});

test('the default backoff doubles from a second to an hour, with jitter', async () => {
  const app = await opened(createTestApp, { tasks: [fail] });
  const job = await fail.delay(null, { retries: 15 });
  await app.advance('1d');
  const { attempts } = await job.get();
  const shares = attempts
    .slice(1)
    .map(({ startedAt }, n) => (startedAt - attempts[n].endedAt) / Math.min(1000 * 2 ** n, 3_600_000));
  expect(shares).toHaveLength(15);
  expect(shares.filter((share) => share < 0.75 || share > 1)).toEqual([]);
  expect(new Set(shares).size).toBeGreaterThan(5);
});

test('timeouts follow the virtual clock', async () => {
  const hang = task({ name: 'hang', timeout: '1h' }, (_, { signal }) => untilAborted(signal));
  const app = await opened(createTestApp, { tasks: [hang], patience: 100 });
  const job = await hang.delay();
  await expect.poll(() => stateOf(job)).toBe('running');
  await app.advance('59m');
  expect(await stateOf(job)).toBe('running');
  await app.advance('1m');
  await expect(job.result()).rejects.toMatchObject({ cause: { code: 'TIMEOUT' } });
});

test('by default a job is kept for 7 days if it succeeded, else for 30', async () => {
  const app = await opened(createTestApp, { tasks: [echo, fail] });
  const jobs = [await echo.delay(), await fail.delay()];
  const statesAfter = (duration) => app.advance(duration).then(() => Promise.all(jobs.map(stateOf)));
  expect(await statesAfter('6d23h')).toEqual(['succeeded', 'failed']);
  expect(await statesAfter('1h')).toEqual([undefined, 'failed']);
  expect(await statesAfter('22d23h')).toEqual([undefined, 'failed']);
  expect(await statesAfter('1h')).toEqual([undefined, undefined]);
});

test('drain follows jobs from one worker to another', async () => {
  const ping = task({ name: 'ping' }, (n, ctx) => n > 0 && ctx.delay('pong', n - 1));
  const pong = task({ name: 'pong' }, (n, ctx) => ctx.delay('ping', n));
  const app = await opened(createTestApp, { tasks: [ping] });
  await app.work({ tasks: [pong] });
  void ping.delay(5);
  await app.drain();
  expect(await app.jobs.counts()).toMatchObject({ succeeded: 11, queued: 0, running: 0 });
});

// Each would otherwise wait a second for the worker's poll, and together they would outlast the test.
test('a hundred short sleeps each wake their run, in real time', async () => {
  const naps = eager({ name: 'naps' }, async (_, ctx) => {
    for (let n = 0; n < 100; n++) await ctx.sleep(15);
    return 'rested';
  });
  await (await opened(createApp)).work({ tasks: [naps] });
  expect(await (await naps.delay()).result()).toBe('rested');
});

test("each of a workflow's sleeps ends at its own time", async () => {
  const naps = eager({ name: 'naps' }, async (_, ctx) => {
    for (const ms of [5, 50, 500]) await ctx.sleep(ms);
    return ctx.now();
  });
  const app = await opened(createTestApp, { tasks: [naps], now: 0 });
  const job = await naps.delay();
  await app.advance('1h');
  expect(await job.result()).toBe(555);
});

test('the errors of steps and calls are the same under run() as in a job', async () => {
  class Declined extends Error {
    code = 'DECLINED';
  }
  const decline = () => Promise.reject(new Declined('no'));
  const charge = task({ name: 'charge' }, decline);
  const seen = (error) => [error instanceof Declined, error.code];
  const flow = eager({ name: 'flow' }, async (_, ctx) => [
    await ctx.step('charge', decline).catch(seen),
    await ctx.call(charge).catch(({ cause }) => seen(cause)),
  ]);
  await opened(createTestApp, { tasks: [flow, charge] });
  const both = Array(2).fill([false, 'DECLINED']);
  expect([await flow.run(), await (await flow.delay()).result()]).toEqual([both, both]);
});

test('a one-off with an id and missed: skip can be declared at every start', async () => {
  let runs = 0;
  const launch = task({ name: 'launch', keep: '1h' }, () => runs++);
  const app = await opened(createTestApp, { tasks: [launch], now: '2030-01-01T00:00Z' });
  for (const pause of ['1h', '1d', '10d', '1d']) {
    await launch.schedule(undefined, { id: 'launch', at: '2030-01-01T09:00Z', missed: 'skip' });
    await app.advance(pause);
  }
  expect([runs, await app.schedules.list()]).toEqual([1, []]);
});

test("a batch's wait, an expiry and a pause all go by the virtual clock", async () => {
  const sizes = [];
  const batched = batchTask({ name: 'batched', size: 9, wait: '1m' }, (inputs) => void sizes.push(inputs.length));
  const told = task({ name: 'told', onFailure: echo }, async (status, { emit }) => {
    await emit(status);
    if (status === 429) throw new RetryLater('1h', { pause: true });
  });
  const app = await opened(createTestApp, { tasks: [batched, told, echo], now: 0 });
  await batched.map([1, 2]);
  await told.delay(429);
  await app.advance(0);
  const late = await told.delay(200, { expires: '5m' });
  await app.advance('59s');
  expect([sizes, await stateOf(late)]).toEqual([[], 'queued']);
  await app.advance('5m');
  expect([sizes, await late.get()]).toMatchObject([[2], { state: 'failed' }]);
  expect((await app.jobs.list({ task: 'echo' })).jobs).toMatchObject([{ result: { error: { code: 'EXPIRED' } } }]);
});

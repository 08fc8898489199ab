import { join } from 'node:path';
import { memoryStore, task } from 'tidework';
import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { describe, expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { newFolder } from '../support/folders.js';
import { serve } from '../support/served.js';
import { gate, resultsOf, upTo } from '../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const FULL = { status: 429, code: 'TOO_MANY_WAITING', retryAfter: 1000 };

async function site(limits, options) {
  const served = await serve([echo], { work: false, allow: ['schedules'], limits, ...options });
  return { ...served, ada: served.client('user-ada'), bob: served.client('user-bob'), root: served.client('root') };
}

const fulfilled = async (calls) =>
  (await Promise.allSettled(calls)).filter(({ status }) => status === 'fulfilled').length;

describe('waiting jobs', () => {
  test('every way to add one is refused at the limit, and only for that subject', async () => {
    const { ada, bob, root, ask } = await site({ waitingJobs: 3 });
    const cancelled = await ada.delay(echo);
    await cancelled.cancel();
    await ada.schedule(echo, 1, { id: 'daily', interval: '1d' });
    const first = await ada.delay(echo, 1, { id: 'first', in: '1h' });
    await ada.map(echo, [2, 3]);
    for (const add of [
      () => ada.delay(echo),
      () => ada.map(echo, [1]),
      () => cancelled.retry(),
      () => ada.schedules.trigger('daily'),
    ])
      await expect(add()).rejects.toMatchObject(FULL);
    const forwarded = async (id) =>
      (await ask('user-ada', 'POST /forwarded', { task: 'echo', options: { id } })).status;
    expect([await forwarded('new'), await forwarded('first')]).toEqual([429, 200]);
    expect((await ada.delay(echo, 1, { id: 'first' })).id).toBe('first');
    await bob.delay(echo);
    await root.map(echo, upTo(5));
    await first.cancel();
    await ada.delay(echo);
    await expect(bob.map(echo, upTo(4))).rejects.toMatchObject({ status: 413, code: 'TOO_LARGE' });
  });

  test('calls that come together fill the limit exactly', async () => {
    const { ada } = await site({ waitingJobs: 10 });
    expect(await fulfilled(upTo(40).map((n) => ada.delay(echo, n)))).toBe(10);
  });

  test('inputs, meta and unread signals count as bytes, on every server of the store', async () => {
    const app = { store: `sqlite:${join(newFolder(), 'jobs.db')}` };
    const [one, two] = [await site({ waitingBytes: 10_000 }, { app }), await site({ waitingBytes: 10_000 }, { app })];
    const text = 'x'.repeat(3000);
    const job = await one.ada.delay(echo, text);
    await two.ada.delay(echo, 1, { meta: { text } });
    await job.send('note', text);
    await expect(two.ada.delay(echo, text)).rejects.toMatchObject(FULL);
    await expect(job.send('note', text)).rejects.toMatchObject(FULL);
    await two.ada.delay(echo, 'small');
    await job.cancel();
    await two.ada.delay(echo, text);
  });

  test('a refusal reads no jobs, however many wait', async () => {
    const store = memoryStore();
    const { ada, app } = await site({ waitingJobs: 2000 }, { app: { store } });
    await app.map(echo, upTo(2000), { subject: 'ada' });
    const kinds = new Set();
    const read = store.read.bind(store);
    store.read = (reads) => {
      for (const { kind } of reads) kinds.add(kind);
      return read(reads);
    };
    await expect(ada.delay(echo)).rejects.toMatchObject(FULL);
    expect([...kinds]).toEqual(['count']);
  });

  test('an outbox keeps the jobs that were refused, and sends them once there is room', async () => {
    const { ada, app } = await site({ waitingJobs: 2 });
    const outbox = forward({ to: ada, tasks: ['echo'], subject: 'ada' });
    const device = await opened(createApp, { store: 'memory:', plugins: [outbox] });
    const refused = new Promise((resolve) => outbox.status$.subscribe(({ error }) => error && resolve(error)));
    const jobs = await Promise.all(upTo(3).map((n) => device.delay('echo', n)));
    expect(await refused).toMatchObject(FULL);
    await app.work({ tasks: [echo] });
    expect(await resultsOf(jobs)).toEqual([0, 1, 2]);
  });
});

describe('schedules', () => {
  const TOO_MANY = { status: 429, code: 'TOO_MANY_SCHEDULES' };
  const TOO_FREQUENT = { status: 429, code: 'SCHEDULE_TOO_FREQUENT' };
  const daily = (remote, id, input) => remote.schedule(echo, input, { id, interval: '1d' });

  test('one that would run too often is refused, by interval or by cron', async () => {
    await expect((await site()).ada.schedule(echo, 1, { interval: 999 })).rejects.toMatchObject(TOO_FREQUENT);
    const { ada, root } = await site({ scheduleInterval: '5m' });
    // The last has four minutes between :56 and the full hour.
    for (const when of [{ interval: '4m' }, { cron: '0,1 0 9 1 1 *' }, { cron: '*/7 * * * *' }])
      await expect(ada.schedule(echo, 1, when)).rejects.toMatchObject(TOO_FREQUENT);
    for (const when of [{ interval: '5m' }, { cron: '*/5 * * * *' }, { in: 1 }]) await ada.schedule(echo, 1, when);
    await root.schedule(echo, 1, { interval: 1 });
  });

  test('a subject has only so many, and one that goes in any way makes room', async () => {
    const { ada, bob, app } = await site({ schedules: 3 });
    await app.schedule(echo, 1, { id: 'earlier', interval: '1d', subject: 'ada' });
    await expect(ada.schedule(echo, 1, { id: 'bad', cron: 'no' })).rejects.toMatchObject({ status: 400 });
    expect(await fulfilled(upTo(8).map((n) => daily(ada, `s${n}`)))).toBe(2);
    await expect(ada.schedule(echo, 1, { in: '1h' })).rejects.toMatchObject(TOO_MANY);
    const { id } = (await ada.schedules.list()).at(-1);
    await daily(ada, id, 'changed');
    await daily(bob, 'own');
    await ada.schedules.cancel(id);
    await daily(ada, 'second');
    await app.schedules.cancel('earlier');
    await daily(ada, 'third');
    await expect(daily(ada, 'fourth')).rejects.toMatchObject(TOO_MANY);
  });

  test('their inputs are bounded in all', async () => {
    const { ada } = await site({ bodyBytes: 10_000 });
    await daily(ada, 'a', 'x'.repeat(6000));
    await daily(ada, 'a', 'y'.repeat(6000));
    await expect(daily(ada, 'b', 'x'.repeat(6000))).rejects.toMatchObject(TOO_MANY);
  });

  test('a slot makes no job while too many wait', async () => {
    const { ada, app } = await site({ waitingJobs: 3, scheduleInterval: 1 });
    await app.queues.pause('default');
    await app.work({ tasks: [echo] });
    const { id, nextRunAt } = await ada.schedule(echo, 1, { interval: 5, missed: 'all' });
    await expect.poll(async () => (await ada.schedules.get(id)).nextRunAt).toBeGreaterThan(nextRunAt + 50);
    expect(await ada.jobs.counts()).toMatchObject({ scheduled: 0, queued: 3 });
  });
});

describe('decoding', () => {
  const large = 'x'.repeat(9 * 2 ** 20);
  const post = ({ handler, url }, subject, body, query = '', signal) => {
    const headers = { authorization: `Bearer user-${subject}` };
    return handler(
      new Request(`${url}/v1/jobs${query}`, { method: 'POST', headers, body: JSON.stringify(body), signal }),
    );
  };

  test('large bodies take turns over all handlers, and small ones pass them', async () => {
    let seen = 0;
    const checked = gate();
    const validate = (value) => {
      seen++;
      return checked.then(() => ({ value }));
    };
    const slow = task({ name: 'slow', input: { '~standard': { version: 1, vendor: 'test', validate } } }, () => {});
    const [one, two] = [await serve([slow], { work: false }), await serve([slow, echo], { work: false })];
    const first = post(one, 'ada', { task: 'slow', input: large });
    await expect.poll(() => seen).toBe(1);
    const leave = new AbortController();
    const [second, third] = [undefined, leave.signal].map((signal) =>
      post(two, 'bob', { task: 'slow', input: large }, '', signal),
    );
    expect((await two.ask('user-eve', 'POST /jobs', { task: 'echo' })).status).toBe(200);
    leave.abort();
    expect([(await third).status, seen]).toEqual([503, 1]);
    checked.open();
    expect([(await first).status, (await second).status, seen]).toEqual([200, 200, 2]);
  });

  test('a request that waits for its job, or was refused, holds up no other', async () => {
    const served = await serve([echo], { work: false });
    const leave = new AbortController();
    const waiting = post(served, 'ada', { task: 'echo', input: large }, '?wait=1m', leave.signal);
    await expect.poll(async () => (await served.app.jobs.counts()).queued).toBe(1);
    expect((await post(served, 'bob', { task: 'none', input: large })).status).toBe(404);
    expect((await post(served, 'bob', { task: 'echo', input: large })).status).toBe(200);
    leave.abort();
    await waiting;
  });
});

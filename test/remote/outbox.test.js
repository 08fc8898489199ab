import { agent, eager, memoryStore, task } from 'tidework';
import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../support/closing.js';
import { serve } from '../support/served.js';
import { onClock } from '../support/stores.js';
import { collect, gate, reaches, rejectionOf, resultsOf, untilAborted, upTo } from '../support/waiting.js';

const DAY = 86_400_000;
const who = task({ name: 'who', input: z.number().optional() }, (_, { subject }) => subject);
const down = () => new Response('down', { status: 503 });
const isSend = ({ url }) => url.includes('/forwarded');

async function outboxOf(served, { token = 'user-ada', store = 'memory:', ...options } = {}) {
  const plugin = forward({ to: served.client(token), tasks: ['who'], subject: 'ada', ...options });
  return Object.assign(await opened(createApp, { store, plugins: [plugin] }), { plugin });
}

test('a forwarded job shows the progress and result of the server, and no local worker runs it', async () => {
  const release = gate();
  const slow = task({ name: 'slow', queue: 'own' }, async (_, { progress, meta, subject }) => {
    progress('half');
    await release;
    return [subject, meta];
  });
  const served = await serve([slow]);
  const app = await outboxOf(served, { tasks: [slow] });
  await app.work({ tasks: [task({ name: 'slow' }, () => 'local')] });
  const job = await app.delay('slow', null, { meta: { a: 1 }, tags: ['t'], priority: 5 });
  await expect.poll(() => job.get()).toMatchObject({ state: 'running', progress: 'half', subject: 'ada' });
  await expect(job.send('hello')).rejects.toThrow('runs on a server');
  release.open();
  expect(await job.result()).toEqual(['ada', { a: 1 }]);
  expect(await served.client('user-ada').job(job.id).get()).toMatchObject({ queue: 'own', priority: 0, tags: ['t'] });
});

test.for([
  ['a 500', () => new Response('', { status: 500 })],
  ['a 503', down],
  ['a 429', () => new Response('', { status: 429 })],
  ["a proxy's 404", () => new Response('', { status: 404 })],
  ['a captive portal', () => new Response('<html>')],
  ['a redirect', () => new Response('', { status: 302, headers: { location: '/api/v1/caller' } })],
])('%s makes jobs wait, and spends no attempt', async ([, answer]) => {
  const served = await serve([who]);
  served.intercept = (request) =>
    isSend(request) && served.count('POST /forwarded') < 3 ? answer() : served.handler(request);
  const app = await outboxOf(served);
  const states = collect(app.plugin.status$);
  const job = await app.delay(who);
  expect(await job.result()).toBe('ada');
  expect(await job.get()).toMatchObject({ attempts: [{ number: 1 }], interruptions: 0 });
  expect(states.values.map(({ state }) => state).slice(0, 3)).toEqual(['ready', 'unavailable', 'ready']);
});

test('nothing is sent before Retry-After, even when asked', async () => {
  const served = await serve([who]);
  served.intercept = () => new Response('', { status: 429, headers: { 'retry-after': '600' } });
  const app = await outboxOf(served);
  const job = await app.delay(who);
  await app.plugin.flush();
  served.intercept = served.handler;
  await app.plugin.flush();
  expect(served.requests).toEqual(['POST /forwarded']);
  await reaches(job, 'queued');
});

test('a job that trips the server does not hold up others', async () => {
  const served = await serve([who]);
  served.intercept = async (request) =>
    isSend(request) && (await request.clone().text()).includes('poison')
      ? new Response('', { status: 500 })
      : served.handler(request);
  const app = await outboxOf(served, { concurrency: 1 });
  await app.delay(who, 1, { id: 'poison' });
  expect(await (await app.delay(who)).result()).toBe('ada');
});

test('a 401 holds the jobs and tells the app once', async () => {
  const [served, told] = [await serve([who]), []];
  let token = 'expired';
  const app = await outboxOf(served, { token: () => token, onUnauthorized: ({ status }) => told.push(status) });
  const jobs = await app.map(who, upTo(5));
  for (const _ of upTo(3)) await app.plugin.flush();
  expect(told).toEqual([401]);
  token = 'user-ada';
  await app.plugin.flush();
  expect(await app.jobs.counts()).toMatchObject({ succeeded: 5 });
  expect((await jobs[0].get()).attempts).toHaveLength(1);
});

test("invalid input, an unlisted task and too large a body fail the job in the server's words", async () => {
  const app = await outboxOf(await serve([who], { limits: { bodyBytes: 100_000 } }), { tasks: ['who', 'other'] });
  const jobs = [await app.delay('who', 'text'), await app.delay('other'), await app.delay('who', 'x'.repeat(200_000))];
  expect((await Promise.all(jobs.map((job) => rejectionOf(job.result())))).map(({ cause }) => cause.message)).toEqual([
    expect.stringContaining('expected number'),
    expect.stringContaining('no task "other"'),
    expect.stringContaining('the server takes 100000'),
  ]);
});

test("after a switch of account, the first user's jobs, workflows and schedules wait for that user", async () => {
  const served = await serve([who]);
  const flow = eager({ name: 'flow' }, (_, ctx) => ctx.call(who));
  const told = [];
  // The token changes first, as when another tab signs in.
  const app = await outboxOf(served, { token: 'user-bob', onUnauthorized: ({ code }) => told.push(code) });
  const adas = [await app.delay(who), await app.delay(flow)];
  await app.schedule(who, 1, { interval: '1d' });
  await app.plugin.flush();
  expect(told).toEqual(['SUBJECT_MISMATCH']);

  const signIn = async (subject) => {
    await app.plugins.stop('forward');
    const plugin = forward({ to: served.client(`user-${subject}`), tasks: [who], subject: async () => subject });
    await app.plugins.add(plugin);
    return plugin;
  };
  const asBob = await signIn('bob');
  adas.push(await app.schedules.trigger('who'));
  await (await app.work({ tasks: [flow] })).drain();
  expect(await (await app.delay(who)).result()).toBe('bob');
  await asBob.flush();
  expect((await served.app.jobs.list()).jobs).toHaveLength(1);
  await signIn('ada');
  expect(await resultsOf(adas)).toEqual(['ada', 'ada', 'ada']);
});

test('a cancel travels, even from an app that was closed first, and retry() runs the job there again', async () => {
  const signals = [];
  const hang = task({ name: 'hang' }, (input, { signal }) =>
    signals.push(signal) === 1 ? untilAborted(signal) : input,
  );
  const [served, store] = [await serve([hang]), memoryStore()];
  const first = await outboxOf(served, { store, tasks: [hang] });
  const { id } = await first.delay(hang, 'again');
  await expect.poll(() => signals.length).toBe(1);
  served.intercept = down;
  expect(await first.job(id).cancel()).toBe(true);
  await first.close();

  served.intercept = served.handler;
  const second = await outboxOf(served, { store, tasks: [hang] });
  await expect.poll(() => signals[0].aborted).toBe(true);
  await second.job(id).retry();
  expect([await second.job(id).result(), signals.length]).toEqual(['again', 2]);
});

test('a cancel that overtakes its job stops it from running', async () => {
  const runs = [];
  const note = task({ name: 'note' }, (input) => runs.push(input));
  const served = await serve([note]);
  const late = [];
  served.intercept = async (request) => {
    if (!isSend(request) || late.length > 0) return served.handler(request);
    late.push(
      new Request(request.url, { method: 'POST', headers: request.headers, body: await request.arrayBuffer() }),
    );
    return gate();
  };
  const app = await outboxOf(served, { tasks: [note] });
  const job = await app.delay(note, 'input');
  await expect.poll(() => late.length).toBe(1);
  await job.cancel();
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ cancelled: 1 });
  expect((await served.handler(late[0])).status).toBe(200);
  expect(await served.app.jobs.counts()).toMatchObject({ cancelled: 1, queued: 0, running: 0, succeeded: 0 });
  await job.retry();
  expect([await job.result(), runs]).toEqual([1, ['input']]);
});

test('the server keeps a job past its keep until it is acknowledged', async () => {
  const clock = { now: Date.now() };
  const brief = task({ name: 'brief', keep: 0 }, () => 'done');
  const served = await serve([brief], { work: false, app: { store: onClock(memoryStore(), clock) } });
  const worker = await served.app.work({ tasks: [brief] });
  const keptAfter = async (ms) => {
    clock.now += ms;
    await worker.drain();
    return (await served.app.jobs.list()).jobs.length;
  };
  const app = await outboxOf(served, { tasks: [brief] });
  served.intercept = (request) => (request.url.includes('/acknowledgements') ? down() : served.handler(request));
  expect(await (await app.delay(brief)).result()).toBe('done');
  expect(await keptAfter(89 * DAY)).toBe(1);
  served.intercept = served.handler;
  await app.plugin.flush();
  expect(await keptAfter(DAY / 2)).toBe(0);
});

test('a job first sent over 90 days ago fails instead of being sent again, until it is retried', async () => {
  const clock = { now: Date.now() };
  const served = await serve([who]);
  served.intercept = down;
  const app = await outboxOf(served, { store: onClock(memoryStore(), clock) });
  const job = await app.delay(who);
  await app.plugin.flush();
  clock.now += 91 * DAY;
  served.intercept = served.handler;
  expect((await rejectionOf(job.result())).cause).toMatchObject({
    code: 'FORWARD_EXPIRED',
    message: expect.stringContaining('90 days'),
  });
  expect(served.count('POST /forwarded')).toBe(1);
  await job.retry();
  expect(await job.result()).toBe('ada');
});

test('an agent can live on another server, which gets the subject and the cancel', async () => {
  const calls = [];
  const render = agent(
    { name: 'render', interval: 5 },
    {
      create: (_, { subject }) => calls.push(subject),
      get: () => ({ state: 'running' }),
      delete: () => calls.push('deleted'),
    },
  );
  const app = await outboxOf(await serve([render]), { token: 'root', subject: undefined, tasks: [render] });
  const job = await app.delay(render, null, { subject: 'eve' });
  await expect.poll(() => calls).toEqual(['eve']);
  await job.cancel();
  await expect.poll(() => calls).toEqual(['eve', 'deleted']);
});

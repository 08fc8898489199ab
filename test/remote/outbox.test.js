import { agent, eager, memoryStore, task } from 'tidework';
import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../support/closing.js';
import { deviceOf } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { onClock } from '../support/stores.js';
import { collect, gate, reaches, rejectionOf, resultsOf, untilAborted, upTo } from '../support/waiting.js';

const DAY = 86_400_000;
const who = task({ name: 'who', input: z.number().optional() }, (_, { subject }) => subject);
const down = () => new Response('down', { status: 503 });
const isSend = ({ url }) => url.includes('/forwarded');

const outboxOf = (served, options) => deviceOf(served, ['who'], options);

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

const say = task({ name: 'say' }, (text, { subject }) => `${subject}: ${text}`);

async function switchTo(subject, app, to) {
  if (app.plugins.list().length > 0) await app.plugins.stop('forward');
  await app.plugins.add(forward({ to, tasks: [say], subject: () => subject }));
}

test('two accounts on one device share no key, group or id', async () => {
  const served = await serve([say]);
  const app = await outboxOf(served, { token: 'expired', tasks: [say] });
  const calls = (text) =>
    Promise.all(
      [{ debounce: { key: 'k', wait: 0 } }, { unique: 'k' }, { group: 'g' }].map((options) =>
        app.delay(say, text, options),
      ),
    );
  await app.queues.pause();
  const adas = await calls('hers');
  await app.delay(say, 'hers', { id: 'one' });
  await switchTo('bob', app, served.client('user-bob'));
  const bobs = await calls('his');
  await expect(app.delay(say, 'his', { id: 'one' })).rejects.toThrow('a job of another account');
  await app.queues.resume();
  expect(await resultsOf(bobs)).toEqual(Array(3).fill('bob: his'));
  await switchTo('ada', app, served.client('user-ada'));
  expect(await resultsOf(adas)).toEqual(Array(3).fill('ada: hers'));
});

test("jobs made while nobody is signed in go to the next user, but those of a user's schedule to that user", async () => {
  const [served, store] = [await serve([say]), memoryStore()];
  const first = await outboxOf(served, { store, tasks: [say] });
  await first.schedule(say, 'timed', { interval: '1d' });
  await first.plugins.stop('forward');
  const ids = [(await first.schedules.trigger('say')).id];
  await first.close();

  const app = await opened(createApp, { store });
  ids.push((await app.schedules.trigger('say')).id);
  await switchTo(null, app, served.client());
  const guests = await app.delay(say, 'hello');
  await switchTo('bob', app, served.client('user-bob'));
  expect(await guests.result()).toBe('bob: hello');
  await switchTo('ada', app, served.client('user-ada'));
  expect(await resultsOf(ids.map((id) => app.job(id)))).toEqual(Array(2).fill('ada: timed'));
});

test('a server that takes only small bodies is asked in smaller batches, and fails no job for it', async () => {
  const served = await serve([say], { work: false, limits: { bodyBytes: 1000 } });
  const app = await outboxOf(served, { tasks: [say] });
  const jobs = await app.map(say, upTo(100));
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ queued: 100 });
  await served.app.work({ tasks: [say] });
  expect(await resultsOf(jobs)).toHaveLength(100);
  await app.plugin.flush();
  expect(collect(app.plugin.status$).values).toEqual([{ state: 'ready' }]);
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

import express from 'express';
import { unpack } from 'msgpackr';
import { defineType, eager, JobNotFoundError, launchPlan, task, taskRef, ValidationError } from 'tidework';
import { connect } from 'tidework/client';
import { createApp, toNodeListener } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../support/closing.js';
import { listen } from '../support/http.js';
import { authorize, serve } from '../support/served.js';
import { collect, gate, rejectionOf, resultsOf, upTo } from '../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const greet = task(
  { name: 'greet', description: 'Says hello', input: z.object({ name: z.string() }) },
  ({ name }, { log }) => {
    log('greeting', { at: new Date(0) });
    return `Hello, ${name}`;
  },
);

function newHeld() {
  const release = gate();
  const held = task({ name: 'held' }, async (input, { progress }) => {
    progress('half');
    await release;
    return input;
  });
  return { held, release };
}

test('values of every kind cross as they were at the call, and calls keep their order', async () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
  }
  defineType({ name: 'remote-point', class: Point, encode: ({ x }) => x, decode: (x) => new Point(x) });
  const remote = (await serve([echo])).client('user-ada');
  const shared = { big: 2n ** 70n };
  const value = () => ({
    shared: [shared, shared],
    when: new Date(5),
    map: new Map([[1, new Set([-0])]]),
    point: new Point(1),
    bytes: new Uint16Array([7]),
    text: '\ud800',
    gaps: Object.assign([], { 2: /a/g }),
    error: undefined,
  });
  const given = value();
  const calls = [
    remote.delay(echo, new File(['one'], 'é.txt')),
    remote.delay(echo, given, { meta: { at: new Date(1) } }),
  ];
  given.when = 'changed';
  expect((await remote.jobs.list()).jobs.map(({ meta }) => meta)).toEqual([{ at: new Date(1) }, {}]);
  const [file, back] = await resultsOf(await Promise.all(calls));
  expect([file.name, await file.text()]).toEqual(['é.txt', 'one']);
  expect(back).toStrictEqual(value());
  expect(await (await remote.delay(echo)).result()).toBeUndefined();
});

test('a client lists tasks with their schemas, and gets the errors that an app would', async () => {
  const remote = (await serve([greet])).client('root');
  expect(await remote.tasks()).toMatchObject([
    { name: 'greet', description: 'Says hello', input: { required: ['name'] } },
  ]);
  const job = await remote.delay('greet', { name: 'tide' });
  expect(await job.result()).toBe('Hello, tide');
  expect(await job.logs()).toMatchObject([{ message: 'greeting', data: { at: new Date(0) } }]);

  const invalid = await rejectionOf(remote.delay('greet', { name: 1 }));
  expect(invalid).toBeInstanceOf(ValidationError);
  expect(invalid).toMatchObject({ status: 422, issues: [{ path: 'input.name' }] });
  await expect(remote.delay('gret')).rejects.toMatchObject({
    status: 404,
    message: expect.stringContaining('Did you mean "greet"'),
  });
  await expect(job.retry()).rejects.toMatchObject({ status: 409, code: 'JOB_STATE' });
  await expect(remote.job('none').result()).rejects.toBeInstanceOf(JobNotFoundError);
  expect(await remote.job('none').get()).toBeUndefined();
  await expect(remote.map('greet', [{ name: 'a' }, {}])).rejects.toThrow('inputs[1].name');
  expect(await remote.jobs.counts()).toMatchObject({ queued: 0, succeeded: 1 });
});

test.for(['a/b?c#d %2F', '..', '.', '...', 'v1', '🌊'])(
  'the id %s reaches its job, whose url gives JSON',
  async (id) => {
    const job = await (await serve([echo])).client('user-ada').delay(echo, new Date(0), { id });
    await job.result();
    expect((await job.get()).id).toBe(id);
    const response = await fetch(job.url, { headers: { authorization: 'Bearer user-ada' } });
    expect(await response.json()).toMatchObject({ id, result: '1970-01-01T00:00:00.000Z' });
  },
);

test('curl can start a job and wait for it', async () => {
  const { ask } = await serve([greet]);
  const form = { 'content-type': 'application/x-www-form-urlencoded' };
  const { body } = await ask('root', 'POST /jobs?wait=30s', { task: 'greet', input: { name: 'curl' } }, form);
  expect(body).toMatchObject({ state: 'succeeded', result: 'Hello, curl' });
});

test('a list without values has no inputs or results, and a wait for a result asks for no input', async () => {
  const served = await serve([echo]);
  const remote = served.client('user-ada');
  const asked = [];
  served.intercept = async (request) => {
    if (request.url.endsWith('/readings'))
      asked.push(unpack(new Uint8Array(await request.clone().arrayBuffer())).inputs);
    return served.handler(request);
  };
  const job = await remote.delay(echo, 'hello', { meta: { kept: true } });
  expect([await job.result(), ...new Set(asked)]).toEqual(['hello', false]);
  const { jobs } = await remote.jobs.list({ values: false });
  expect(jobs.map(({ input, result, meta }) => [input, result, meta])).toEqual([
    [undefined, undefined, { kept: true }],
  ]);
  await expect(remote.jobs.list({ values: 'no' })).rejects.toThrow('values');
});

test('any number of jobs share one stream, which catches up after a drop', async () => {
  const { held, release } = newHeld();
  const served = await serve([held]);
  const jobs = await served.client('user-ada').map(held, upTo(300));
  const seen = jobs.map((job) => collect(job.state$));
  await expect.poll(() => seen[0].values.at(-1)?.progress).toBe('half');
  await expect.poll(() => served.count('GET /events')).toBe(1);

  served.intercept = () => new Response('down', { status: 502 });
  served.server.closeAllConnections();
  release.open();
  await expect.poll(() => served.app.jobs.counts()).toMatchObject({ succeeded: 300 });
  served.intercept = served.handler;
  expect(await resultsOf(jobs)).toEqual(upTo(300));
  expect(seen.every(({ completed, values }) => completed && values.at(-1).state === 'succeeded')).toBe(true);
});

test('each event comes once', async () => {
  const served = await serve([echo], { work: false });
  const events = collect(served.client('root').events$);
  await expect.poll(() => served.count('GET /events')).toBe(1);
  for (const id of ['a', 'b', 'c']) {
    await expect.poll(async () => (await served.app.delay(echo)) && events.values.length).toBeGreaterThan(0);
    await served.app.delay(echo, null, { id });
    await expect.poll(() => events.values.at(-1).id).toBe(id);
  }
  expect(new Set(events.values.map(({ id }) => id)).size).toBe(events.values.length);
});

test('a large input is sent to a watcher once', async () => {
  const { held, release } = newHeld();
  const served = await serve([held], { work: false });
  const sizes = [];
  served.intercept = async (request) => {
    const response = await served.handler(request);
    sizes.push(Number(response.headers.get('content-length')));
    return response;
  };
  const job = await served.client('root').delay(held, 'x'.repeat(100_000));
  const seen = collect(job.state$);
  await expect.poll(() => seen.values.length).toBe(1);
  await served.app.work({ tasks: [held] });
  await expect.poll(() => seen.values.at(-1).progress).toBe('half');
  expect(seen.values.at(-1).input).toHaveLength(100_000);
  expect(sizes.filter((size) => size > 100_000)).toHaveLength(1);
  release.open();
});

test('large jobs come a few to an answer, and none is skipped', async () => {
  const remote = (await serve([echo])).client('root');
  const jobs = await remote.map(
    echo,
    upTo(5).map((n) => new Uint8Array(2_000_000).fill(n)),
  );
  expect((await resultsOf(jobs)).map(([n]) => n)).toEqual(upTo(5));
  const pages = [await remote.jobs.list()];
  while (pages.at(-1).cursor) pages.push(await remote.jobs.list({ cursor: pages.at(-1).cursor }));
  expect(pages.map(({ jobs }) => jobs.map(({ input }) => input[0]))).toEqual([[4, 3], [2, 1], [0]]);
});

test('signals, cancels, queues, schedules and live lists work as on an app', async () => {
  const vote = eager({ name: 'vote' }, (_, ctx) => ctx.waitFor('a/b'));
  const remote = (await serve([vote, echo])).client('root');
  const [counts, events] = [collect(remote.jobs.counts$()), collect(remote.events$)];
  const job = await remote.delay(vote);
  await job.send('a/b', 5n);
  expect(await job.result()).toBe(5n);
  expect((await job.history()).steps).toMatchObject([{ kind: 'waitFor', name: 'a/b' }]);

  await remote.queues.pause('slow');
  const slow = await remote.delay(taskRef('echo', { queue: 'slow' }), 1);
  expect([await remote.queues.size('slow'), await remote.queues.clear('slow'), await slow.cancel()]).toEqual([
    1,
    1,
    false,
  ]);
  await remote.queues.resume('slow');
  await slow.retry();
  expect(await slow.result()).toBe(1);

  const schedule = await remote.schedule(echo, new Date(3), { cron: '@yearly', timezone: 'Europe/Oslo' });
  expect(schedule).toMatchObject({ id: 'echo', input: new Date(3), kind: 'cron' });
  expect((await remote.schedules.pause('echo')).paused).toBe(true);
  expect(await (await remote.schedules.trigger('echo')).result()).toEqual(new Date(3));
  expect([
    await remote.schedules.cancel('echo'),
    await remote.schedules.cancel('echo'),
    await remote.schedules.list(),
  ]).toEqual([true, false, []]);

  await expect.poll(() => counts.values.at(-1)?.succeeded).toBe(3);
  expect(events.values).toContainEqual(expect.objectContaining({ id: slow.id, type: 'retrying' }));
  await remote.close();
  expect([counts.completed, events.completed]).toEqual([true, true]);
  await expect(remote.delay(echo)).rejects.toMatchObject({ code: 'APP_CLOSED' });
});

test('a token is refreshed after a 401, and a wait ends if it is still refused', async () => {
  const served = await serve([echo]);
  let token = 'expired';
  const remote = served.client(({ refresh }) => (token = refresh ? 'user-ada' : token));
  const job = await remote.delay(echo, 1);
  expect(await job.result()).toBe(1);
  await expect(served.client('wrong').job(job.id).result()).rejects.toMatchObject({
    status: 401,
    code: 'UNAUTHORIZED',
  });
  expect((await rejectionOf(served.client('two\nlines').tasks())).message).not.toContain('two');
});

test('a server that is away, silent or not Tidework is named as such', async () => {
  const { origin, server } = await listen(
    (request, response) => request.url.startsWith('/portal') && response.end('<html>'),
  );
  await expect(connect({ url: `${origin}/portal` }).tasks()).rejects.toMatchObject({ code: 'BAD_ANSWER' });
  await expect(connect({ url: origin, timeout: 20 }).tasks()).rejects.toThrow('did not answer in time');
  let tries = 0;
  const silent = connect({ url: origin, timeout: 20, fetch: (request) => ++tries && fetch(request) });
  await Promise.all(upTo(5).map(() => rejectionOf(silent.delay('echo'))));
  expect(tries).toBe(1);
  server.prependListener('request', (request) => request.socket.destroy());
  await expect(connect({ url: origin }).tasks()).rejects.toMatchObject({ code: 'UNREACHABLE', status: undefined });
  expect(() => connect({ url: 'localhost:8700' })).toThrow('an http or https URL');
});

test('it mounts in Express under any path, behind a body parser, with a namespace for each app', async () => {
  const apps = await Promise.all(['one', 'two'].map((namespace) => opened(createApp, { store: 'memory:', namespace })));
  await apps[1].work({ tasks: [echo] });
  const site = express()
    .use(express.json())
    .use('/v1/jobs', toNodeListener(createHandler(apps, { tasks: [echo], authorize })));
  const url = `${(await listen(site)).origin}/v1/jobs`;
  const remote = connect({ url, token: 'root', namespace: 'two' });
  expect(await (await remote.delay(echo, 2)).result()).toBe(2);
  await remote.close();

  const headers = { authorization: 'Bearer root', 'content-type': 'application/json' };
  const { id } = await (
    await fetch(`${url}/v1/jobs`, { method: 'POST', headers, body: '{"task":"echo","input":1}' })
  ).json();
  expect((await apps[0].job(id).get()).input).toBe(1);
  await expect(connect({ url, token: 'root', namespace: 'three' }).tasks()).rejects.toMatchObject({
    code: 'NAMESPACE_NOT_FOUND',
  });
});

test('health needs no token, and says when the store is gone', async () => {
  const { ask, app } = await serve([echo]);
  expect(await ask(undefined, 'GET /health')).toMatchObject({ status: 200, body: { ok: true } });
  await app.close();
  expect((await ask(undefined, 'GET /health')).status).toBe(503);
  expect((await ask('user-ada', 'POST /jobs', { task: 'echo' })).status).toBe(503);
});

test("an admin's schedule with no id does not replace a launch plan's own", async () => {
  const nightly = launchPlan(echo, { name: 'nightly', schedule: { cron: '@daily' } });
  const { app, client } = await serve([nightly]);
  await expect(client('root').schedule(nightly, {}, { interval: '1h' })).rejects.toThrow('has a schedule of its own');
  expect(await app.schedules.list()).toMatchObject([{ id: 'nightly', kind: 'cron' }]);
});

test('a request times out even if fetch takes no notice of its signal', async () => {
  const remote = (await serve([task({ name: 'any' }, () => {})])).client('root', { timeout: 50, fetch: () => gate() });
  await expect(remote.delay('any')).rejects.toMatchObject({
    code: 'UNREACHABLE',
    message: expect.stringContaining('in time'),
  });
});

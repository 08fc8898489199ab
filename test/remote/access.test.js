import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eager, task } from 'tidework';
import { processTask } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { describe, expect, test } from 'vitest';
import { root } from '../support/folders.js';
import { serve } from '../support/served.js';
import { collect, reaches, rejectionOf, resultsOf } from '../support/waiting.js';

const who = task({ name: 'who' }, (_, { subject }) => subject);
const source = "import { task } from 'tidework'; export const a = task({ name: 'a' }, () => 1);";

/** Each route, with a body, and the status that another subject and an admin get. ID is one of Ada's. */
const ROUTES = [
  ['GET /caller', undefined, 200],
  ['GET /tasks', undefined, 200],
  ['GET /workers', undefined, 403],
  ['POST /jobs', { task: 'who', input: 'b', options: { id: 'ID' } }, 200],
  ['POST /map', { task: 'who', inputs: [1] }, 200],
  ['GET /jobs', undefined, 200],
  ['GET /counts', undefined, 200],
  ['POST /readings', { ids: ['ID'] }, 200],
  ['GET /jobs/{id}', undefined, 404],
  ['GET /jobs/{id}/logs', undefined, 404],
  ['GET /jobs/{id}/history', undefined, 404],
  ['GET /jobs/{id}/explanation', undefined, 404],
  ['POST /jobs/{id}/cancel', {}, 404],
  ['POST /jobs/{id}/retry', {}, 404, 409],
  ['POST /jobs/{id}/signals/{name}', {}, 404],
  ['GET /jobs/{id}/output', undefined, 404],
  ['POST /jobs/{id}/update', { input: 'changed' }, 404],
  ['DELETE /jobs/{id}', undefined, 404],
  ['POST /bulk/retry', { filter: { ids: ['ID'] } }, 200],
  ['POST /bulk/cancel', { filter: { all: true } }, 200],
  ['POST /bulk/delete', { filter: { root: 'ID' } }, 200],
  ['DELETE /cache', undefined, 403],
  ['GET /events', undefined, 200],
  ['POST /forwarded', { task: 'who', options: { id: 'ID' }, round: 1 }, 200],
  ['POST /acknowledgements', { jobs: [{ id: 'ID', task: 'who', round: 0, cancelled: true }] }, 200],
  ['POST /uploads', undefined, 400, 400],
  ['POST /datasets', { job: 'ID', content: `tidework-content:${'0'.repeat(64)}`, selections: [['a']] }, 200],
  ['GET /schedules', undefined, 200],
  ['POST /schedules', { task: 'who', options: { id: 'ID', interval: '1d' } }, 200],
  ['GET /schedules/{id}', undefined, 404],
  ['DELETE /schedules/{id}', undefined, 404],
  ['POST /schedules/{id}/pause', undefined, 404],
  ['POST /schedules/{id}/resume', undefined, 404],
  ['POST /schedules/{id}/trigger', undefined, 404],
  ['GET /queues', undefined, 403],
  ['POST /queues/{name}/pause', undefined, 403],
  ['POST /queues/{name}/resume', undefined, 403],
  ['POST /queues/{name}/clear', undefined, 403],
  ['GET /artifacts', undefined, 403],
  ['DELETE /artifacts/{name}', undefined, 403],
  ['POST /collections', {}, 403],
  ['POST /previews', { dataset: { content: `tidework-content:${'0'.repeat(64)}`, schema: [] } }, 403, 404],
  ['GET /versions', undefined, 403],
  ['POST /versions', { source }, 403],
  ['DELETE /versions/{id}', undefined, 403, 400],
];

test('the table below, the docs and OpenAPI all have every route', async () => {
  const { body } = await (await serve([who])).ask(undefined, 'GET /openapi.json');
  const routes = Object.entries(body.paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(routes.toSorted()).toEqual(['GET /health', 'GET /openapi.json', ...ROUTES.map(([line]) => line)].sort());
  const docs = readFileSync(join(root, 'docs/reference/http.md'), 'utf8');
  expect(routes.filter((line) => !docs.includes(`\`${line}\``))).toEqual([]);
  for (const [, name] of JSON.stringify(body).matchAll(/schemas\/(\w+)/g))
    expect(body.components.schemas).toHaveProperty(name);
});

test.for(ROUTES)('%s, as nobody, as another subject and as an admin', async ([route, body, asOther, asAdmin = 200]) => {
  const { ask, client, app } = await serve([who], { work: false, allow: ['schedules'] });
  const ada = client('user-ada');
  await ada.delay(who, 'private', { id: 'mine' });
  await ada.schedule(who, 'private', { id: 'mine', interval: '1d' });
  const everything = async () => [await app.job('~ada~mine').get(), await app.schedules.get('~ada~mine')];
  const before = await everything();
  expect(before).toMatchObject([{ subject: 'ada' }, { subject: 'ada' }]);
  const call = (token, id) =>
    ask(token, route.replace('{id}', id).replace('{name}', 'default'), JSON.stringify(body)?.replace('ID', id));

  for (const token of [undefined, 'wrong']) expect((await call(token, '~ada~mine')).status).toBe(401);
  for (const id of ['mine', '~ada~mine']) {
    const answer = await call('user-bob', id);
    expect(answer.status).toBe(asOther);
    expect(JSON.stringify(answer.body ?? '')).not.toMatch(/private|"ada"/);
    if (asOther === 404)
      expect(answer.body).toEqual(
        JSON.parse(JSON.stringify((await call('user-bob', 'none')).body).replace('none', id)),
      );
  }
  expect(await everything()).toEqual(before);
  expect((await call('root', '~ada~mine')).status).toBe(asAdmin);
});

describe('a subject', () => {
  test('shares no id, key, group, count or event with another', async () => {
    const { client, app } = await serve([who], { work: false });
    const [ada, bob] = [client('user-ada'), client('user-bob')];
    const events = collect(bob.events$);
    const calls = [{ id: 'one', group: 'g', in: '1h' }, { unique: 'u' }, { debounce: { key: 'd', wait: 0 } }];
    const adas = await Promise.all(calls.map((options) => ada.delay(who, null, options)));
    const bobs = await Promise.all(calls.map((options) => bob.delay(who, null, { ...options, in: undefined })));
    await app.work({ tasks: [who] });
    expect(await resultsOf([...adas.slice(1), ...bobs])).toEqual(['ada', 'ada', 'bob', 'bob', 'bob']);
    expect(await bob.jobs.counts()).toMatchObject({ scheduled: 0, succeeded: 3 });
    await expect
      .poll(async () => (await ada.delay(who)) && (await bob.delay(who)) && events.values.length)
      .toBeGreaterThan(0);
    expect(new Set(events.values.map(({ subject }) => subject))).toEqual(new Set(['bob']));
    await expect(bob.jobs.list({ subject: 'ada' })).rejects.toMatchObject({ status: 403 });
  });

  test.for([{ queue: 'fast' }, { priority: 9 }, { retries: 99 }, { timeout: '9d' }, { keep: '999d' }])(
    'cannot set %o unless allowed',
    async (options) => {
      const authorize = ({ headers }) => ({
        subject: 'ada',
        allow: headers.has('authorization') ? Object.keys(options) : [],
      });
      const { client } = await serve([who], { authorize });
      await expect(client().delay('who', null, options)).rejects.toMatchObject({ status: 403, code: 'FORBIDDEN' });
      expect(await (await client('trusted').delay('who', null, options)).result()).toBe('ada');
    },
  );

  test('cannot pose as another, make schedules, or call registered code', async () => {
    const { client, ask } = await serve([who]);
    const ada = client('user-ada');
    const { version } = await client('root').register(source);
    for (const call of [
      ada.delay(who, null, { subject: 'bob' }),
      ada.schedule(who, null, { in: 1 }),
      ada.delay('a', null, { version }),
    ].map(rejectionOf)) {
      expect((await call).status).toBe(403);
    }
    await expect(ada.delay('a')).rejects.toMatchObject({ code: 'TASK_NOT_FOUND' });
    expect((await ask('user-ada', 'GET /jobs', undefined, { 'tidework-subject': 'bob' })).body.error.code).toBe(
      'SUBJECT_MISMATCH',
    );
    expect((await ask('root', 'POST /jobs', { task: 'who', options: { transaction: {} } })).status).toBe(400);
  });

  test('sees no stacks or logs, and can neither call nor steer an unlisted task', async () => {
    const inner = task({ name: 'inner' }, (_, { log }) => {
      log('secret');
      throw new Error('no funds', { cause: new AggregateError([new Error('deep')]) });
    });
    const outer = eager({ name: 'outer' }, (_, ctx) => ctx.call(inner));
    const { client, ask } = await serve([outer], { work: [outer, inner] });
    const ada = client('user-ada');
    const job = await ada.delay(outer, null, { id: 'run' });
    expect((await rejectionOf(job.result())).cause.cause.message).toBe('no funds');
    const [child] = (await ada.jobs.list({ parent: 'run' })).jobs;
    expect([child.parent, await ada.job(child.id).logs()]).toEqual(['run', []]);
    expect(JSON.stringify((await ask('user-ada', 'GET /jobs')).body)).not.toContain('access.test.js');
    expect(JSON.stringify((await ask('root', 'GET /jobs')).body)).toContain('access.test.js');
    await expect(ada.job(child.id).retry()).rejects.toMatchObject({ status: 403 });
    for (const token of ['user-ada', 'root'])
      await expect(client(token).delay(inner)).rejects.toMatchObject({ status: 404 });
    await job.retry();
    await reaches(job, 'failed');
  });
});

test("a subject does not see a program's stderr, even as a workflow quotes it", async () => {
  const program = processTask({ name: 'program', command: ['python3', '-c', 'raise Exception("inner detail")'] });
  const outer = eager({ name: 'outer' }, (_, ctx) => ctx.call(program));
  const { ask, client } = await serve([outer, program]);
  expect((await rejectionOf((await client('user-ada').delay(outer)).result())).message).toContain('exited with 1');
  expect(JSON.stringify((await ask('user-ada', 'GET /jobs')).body)).not.toContain('inner detail');
  expect(JSON.stringify((await ask('root', 'GET /jobs')).body)).toContain('inner detail');
});

test('authorize is required, and its faults are logged and not shown', async () => {
  const answers = [() => Promise.reject(new Error('db password')), () => ({}), () => true, () => ({ admin: 'no' })];
  const { ask, app } = await serve([who], { authorize: () => answers.shift()() });
  while (answers.length > 0)
    expect(await ask('a', 'GET /jobs')).toMatchObject({
      status: 500,
      body: { error: { message: 'The server failed. Its log says why.' } },
    });
  expect(app.logged[0]).toContain('db password');
  expect(() => createHandler(app, { tasks: [who] })).toThrow('needs "authorize"');
});

test('only listed origins get CORS, and others are refused whatever their token', async () => {
  const { ask, url } = await serve([who], { origins: ['https://App.example.com/'] });
  const from = (headers) => ask('root', 'POST /jobs', { task: 'who' }, headers);
  const listed = await from({ origin: 'https://app.example.com', 'sec-fetch-site': 'cross-site' });
  expect([listed.status, listed.headers.get('access-control-allow-origin')]).toEqual([200, 'https://app.example.com']);
  expect((await from({ origin: new URL(url).origin })).status).toBe(200);
  for (const headers of [
    { origin: 'https://other.example.com' },
    { origin: 'null' },
    { 'sec-fetch-site': 'same-site' },
  ]) {
    const { status, headers: answered } = await from(headers);
    expect([status, answered.get('access-control-allow-origin')]).toEqual([403, null]);
  }
  await expect(serve([who], { origins: ['*'] })).rejects.toThrow('must be an origin');
});

test('a subject who names the id of a job that the server made for them gets that job, and nobody else does', async () => {
  const echo = task({ name: 'echo' }, (input) => input);
  const { app, client } = await serve([echo]);
  await app.delay(echo, 'first', { subject: 'ada', id: 'order' });
  await app.delay(echo, 'first', { subject: 'ada', id: '~ada~shared' });
  const again = async (token, id) => (await client(token).delay(echo, 'second', { id })).result();
  const results = [
    await again('user-ada', 'order'),
    await again('user-ada', 'shared'),
    await again('user-bob', 'order'),
  ];
  expect(results).toEqual(['first', 'first', 'second']);
});

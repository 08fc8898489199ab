import { join } from 'node:path';
import { Packr } from 'msgpackr/pack';
import { eager, task } from 'tidework';
import { forward } from 'tidework/client';
import { artifacts, Dataset, datasetWith } from 'tidework/data';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { newFolder } from '../support/folders.js';
import { serve } from '../support/served.js';
import { rejectionOf } from '../support/waiting.js';

const table = (ctx) => Dataset.from([{ city: 'Oslo', zip: '0150', iban: `of ${ctx.subject}` }], { store: ctx });
const towns = task({ name: 'towns' }, async (columns, ctx) => (await table(ctx)).select(columns ?? ['city', 'zip']));
const download = task({ name: 'download', input: datasetWith() }, (given) => given.rows());
const echo = task({ name: 'echo' }, (input) => input);
const listen = eager({ name: 'listen' }, (_, ctx) => ctx.waitFor('data'));
const tasks = [towns, download, echo, listen];

const REFUSED = { status: 403, code: 'FORBIDDEN', message: expect.stringContaining('did not give you') };
const packr = new Packr({ useRecords: false });
const tag = (...parts) => ({ $: parts });

async function site(options) {
  const served = await serve(tasks, { allow: ['schedules'], signals: ['data'], ...options });
  const [ada, bob] = [served.client('user-ada'), served.client('user-bob')];
  const job = await ada.delay(towns);
  const adas = await job.result();
  const { content, schema } = (await served.ask('root', `GET /jobs/${job.id}`)).body.result;
  /** Sends Ada's request with an input in its stored form. */
  const sendStored = (stored) =>
    served.ask(
      'user-ada',
      'POST /jobs',
      packr.pack({ task: 'download', input: Buffer.from(packr.pack([stored, []])) }),
      {
        'content-type': 'application/vnd.msgpack',
      },
    );
  return { ...served, ada, bob, adas, content, schema, sendStored };
}

const PLACES = {
  'an input': (remote, value) => remote.delay(echo, value),
  'a Map in a Set': (remote, value) => remote.delay(echo, { deep: [new Set([new Map([[value, 1]])])] }),
  "an error's cause": (remote, value) => remote.delay(echo, new Error('no', { cause: value })),
  'an input with a Blob': (remote, value) => remote.delay(echo, [new Blob(['a']), value]),
  meta: (remote, value) => remote.delay(echo, 1, { meta: { value } }),
  'a map': (remote, value) => remote.map(echo, [1, value]),
  'a schedule': (remote, value) => remote.schedule(echo, value, { interval: '1d' }),
  "a schedule's meta": (remote, value) => remote.schedule(echo, 1, { interval: '1d', meta: { value } }),
  'a signal': async (remote, value) => (await remote.delay(listen)).send('data', [value]),
};

test.for(Object.keys(PLACES))('in %s, a reference is taken only from the subject that was given it', async (place) => {
  const { ada, bob, adas, content, client } = await site();
  for (const value of [adas, `see ${content}`]) {
    await expect(PLACES[place](bob, value)).rejects.toMatchObject(REFUSED);
    await PLACES[place](ada, value);
    await PLACES[place](client('root'), value);
  }
});

test('text that the collector would take for a reference is refused, however it is written', async () => {
  const { bob, ask, content, app } = await site();
  const [head, last] = [content.slice(0, -1), content.charCodeAt(content.length - 1)];
  for (const [input, options] of [
    [new Blob([content])],
    [new TextEncoder().encode(content)],
    [{ [content]: 1 }],
    // The number is stored as the one byte that completes the text.
    [[head, last]],
    [1, { tags: [content] }],
    [1, { id: content }],
  ])
    await expect(bob.delay(echo, input, options)).rejects.toMatchObject(REFUSED);
  const escaped = `{"task":"echo","input":"${content.replace('-', '\\u002d')}"}`;
  expect((await ask('user-bob', 'POST /jobs', escaped)).status).toBe(403);
  const jobs = [{ id: content, task: 'echo', round: 0, cancelled: true }];
  expect((await ask('user-bob', 'POST /acknowledgements', { jobs })).status).toBe(200);
  expect((await app.jobs.list({ subject: 'bob' })).jobs).toEqual([]);
  // It does not tell whether the bytes exist.
  await expect(bob.delay(echo, `tidework-content:${'0'.repeat(64)}`)).rejects.toMatchObject(REFUSED);
});

test('a subject may leave out columns, but not add, change or combine them', async () => {
  const { ada, adas, content, schema, sendStored } = await site();
  expect(await (await ada.delay(download, adas.select(['zip']))).result()).toEqual([{ zip: '0150' }]);
  const dataset = (columns) => tag('type', { content, schema: columns }, 'tidework.dataset', 1);
  const iban = { name: 'iban', type: 'string' };
  expect((await sendStored(dataset(schema))).status).toBe(200);
  for (const columns of [[iban], [...schema, iban], [{ name: 'zip', type: 'bytes' }], []])
    expect((await sendStored(dataset(columns))).status).toBe(403);
  await (await ada.delay(towns, ['iban'])).result();
  expect((await sendStored(dataset([iban]))).status).toBe(200);
  expect((await sendStored(dataset([...schema, iban]))).status).toBe(403);
});

test('a reference in any other form than the stored one is refused', async () => {
  const { content, schema, sendStored } = await site();
  const iban = [{ name: 'iban', type: 'string' }];
  for (const data of [
    { content, schema, ...tag('Object', ['content', content, 'schema', iban]) },
    { content: [content], schema: iban },
    { content, schema: tag('Array', ['0', iban[0]], 1) },
  ])
    expect((await sendStored(tag('type', data, 'tidework.dataset', 1))).body.error.code).toBe('MALFORMED');
});

test('a schema never sees a dataset that was not given', async () => {
  const seen = [];
  const input = { '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value: seen.push(value) }) } };
  const { adas } = await site();
  const { client } = await serve([task({ name: 'checked', input }, () => {})]);
  await expect(client('user-bob').delay('checked', adas)).rejects.toMatchObject(REFUSED);
  expect(seen).toEqual([]);
});

test('another server on the store takes what the first gave, after that has closed', async () => {
  const store = `sqlite:${join(newFolder(), 'jobs.db')}`;
  const { adas, app } = await site({ app: { store } });
  await app.close();
  const { client } = await serve(tasks, { app: { store } });
  expect(await (await client('user-ada').delay(download, adas)).result()).toEqual([{ city: 'Oslo', zip: '0150' }]);
  await expect(client('user-bob').delay(download, adas)).rejects.toMatchObject(REFUSED);
});

test("an outbox's job with another's reference fails, and does not hold up the next", async () => {
  const { bob, adas } = await site();
  const plugins = [forward({ to: bob, tasks: ['echo'], subject: 'bob' })];
  const device = await opened(createApp, { store: 'memory:', plugins });
  const [bad, good] = [await device.delay('echo', adas), await device.delay('echo', 1)];
  expect((await rejectionOf(bad.result())).message).toContain('did not give you');
  expect(await good.result()).toBe(1);
});

test('a hidden child gives no reference', async () => {
  const inner = task({ name: 'inner' }, (_, ctx) => table(ctx));
  const outer = eager({ name: 'outer' }, async (_, ctx) => (await ctx.call(inner)).select(['city']));
  const { app, client } = await serve([outer, download], { work: [outer, inner, download], children: 'hidden' });
  const ada = client('user-ada');
  await (await ada.delay(outer)).result();
  await ada.jobs.list();
  const [{ result }] = (await app.jobs.list({ task: 'inner' })).jobs;
  await expect(ada.delay(download, result)).rejects.toMatchObject(REFUSED);
});

test('a grant stays as long as its bytes do, and does not keep them', async () => {
  const { app, client } = await serve([echo], { work: false, allow: ['schedules'] });
  const ada = client('user-ada');
  const dataset = await Dataset.from([{ city: 'Oslo' }], { store: app });
  await app.schedule(echo, dataset, { id: '~ada~holder', in: '1d', subject: 'ada' });
  const { input } = await ada.schedules.get('holder');
  await artifacts(app).collect({ grace: 0 });
  await ada.schedule(echo, input, { id: 'holder', in: '2d' });
  await ada.schedules.cancel('holder');
  expect(await artifacts(app).collect({ grace: 0 })).toBeTruthy();
  await expect(ada.delay(echo, input)).rejects.toMatchObject(REFUSED);
});

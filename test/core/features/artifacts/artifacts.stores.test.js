import { defineType, eager, memoryResults, task } from 'tidework';
import { artifacts, blobsIn, Dataset, datasetWith } from 'tidework/data';
import { blobStoreSuite } from 'tidework/testing';
import { expect, onTestFinished, test } from 'vitest';
import { newStorage } from '#store';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { gate, reaches, rejectionOf } from '../../../support/waiting.js';

const suite = blobStoreSuite(async () => {
  const store = (await newStorage())();
  await store.open();
  onTestFinished(() => store.close());
  return () => blobsIn(store);
});
for (const { name, run } of suite) test(`as a blob store: ${name}`, run);

const versionsOf = (list) => list.map(({ name, version }) => `${name} ${version}`);

test('artifacts are registered, loaded by version, listed and deleted', async () => {
  const shelf = artifacts(await newApp());
  await shelf.register('a/b', { x: 1n, y: 2 }, { tags: ['best'], metadata: { loss: 0.1 } });
  expect(await shelf.register('a/b', { y: 2, x: 1n })).toMatchObject({ version: '1', metadata: { loss: 0.1 } });
  await shelf.register('a/b', new File(['text'], 'a.txt', { type: 'text/plain' }), { version: 'v7' });
  await shelf.register('a', new Blob([]));

  const file = await shelf.load('a/b');
  expect([file.name, file.type, await file.text(), await shelf.load('a/b', 1)]).toEqual([
    'a.txt',
    'text/plain',
    'text',
    { x: 1n, y: 2 },
  ]);
  expect((await shelf.load('a')).size).toBe(0);
  expect(versionsOf(await shelf.list())).toEqual(['a 1', 'a/b v7', 'a/b 1']);
  expect([versionsOf(await shelf.list({ name: 'a' })), versionsOf(await shelf.list({ tag: 'best' }))]).toEqual([
    ['a 1'],
    ['a/b 1'],
  ]);
  await expect(shelf.load('a/b', 'v8')).rejects.toMatchObject({
    code: 'ARTIFACT_NOT_FOUND',
    message: expect.stringContaining('"v7"'),
  });
  await expect(shelf.register('a', 1, { metadata: { at: new Date() } })).rejects.toThrow('plain JSON');
  await expect(shelf.delete('a/b')).rejects.toThrow('Say which version');

  expect([
    await shelf.delete('a/b', 'v7'),
    (await shelf.get('a/b')).version,
    await shelf.delete('a/b', { all: true }),
    await shelf.get('a/b'),
  ]).toEqual([1, '1', 1, undefined]);
  expect((await shelf.register('a/b', 0)).version).toBe('2');
});

test('of two that race with other content for one version, one is refused', async () => {
  const open = await sharedStorage();
  const shelves = [artifacts(await open()), artifacts(await open())];
  const race = (version, values) =>
    Promise.allSettled(shelves.map((shelf, at) => shelf.register('model', values[at], { version })));
  expect((await race('same', [1, 1])).map(({ status }) => status)).toEqual(['fulfilled', 'fulfilled']);
  const ends = await race('other', [0, 1]);
  expect(ends.map(({ reason }) => reason?.code).sort()).toEqual(['ARTIFACT_CONFLICT', undefined]);
  expect(await shelves[0].load('model', 'other')).toBe(ends.findIndex(({ value }) => value));
});

test('a defined type comes back as its class, migrated and checked', async () => {
  class Model {}
  const define = (more) =>
    defineType({
      name: 'artifact-model',
      class: Model,
      encode: ({ w }) => w,
      decode: (w) => Object.assign(new Model(), { w }),
      ...more,
    });
  const shelf = artifacts(await newApp());
  define({});
  await shelf.register('model', Object.assign(new Model(), { w: 1 }));
  define({ version: 2, migrate: (w) => [w] });
  expect(await shelf.load('model')).toStrictEqual(Object.assign(new Model(), { w: [1] }));
  define({ schema: { '~standard': { validate: () => ({ issues: [{ message: 'too light' }] }) } } });
  await expect(shelf.load('model')).rejects.toThrow(/version 1 of "model".*too light/);
});

test('a dataset crosses by reference, counts by content in the cache, and gives a task only its columns', async () => {
  const names = task({ name: 'names', input: datasetWith({ name: 'string' }), cache: { policies: [] } }, (table) =>
    table.rows({ limit: 1 }),
  );
  const app = await workingApp([names]);
  const rows = (last) => Array.from({ length: 3000 }, (_, n) => ({ name: `n${n}`, n: n < 2999 ? n : last }));
  const seen = [];
  for (const last of [0, 0, 1]) {
    const job = await app.delay(names, await Dataset.from(rows(last)));
    seen.push([await job.result(), (await job.get()).cached]);
  }
  expect(seen).toEqual([false, true, false].map((cached) => [[{ name: 'n0' }], cached]));
  await expect(app.delay(names, await Dataset.from([{ nmae: 'a' }]))).rejects.toThrow(
    /no column "name". Did you mean "nmae"/,
  );
  await expect(app.delay(names, await Dataset.from([{ name: 1 }]))).rejects.toThrow('"name" is int32, not string');
  await expect(app.delay(names, await Dataset.from(rows(0), { store: false }))).rejects.toThrow('cannot go to a job');
});

test('bytes are collected once nothing refers to them, and not before', async () => {
  const app = await newApp({ results: memoryResults() });
  const shelf = artifacts(app);
  const table = (owner, store = app) => Dataset.from([{ owner }], { store });
  const [made, hold, release] = [{}, gate(), gate()];
  const keep = async (owner, ctx) => (made[owner] = await table(owner, ctx));
  const tasks = [
    task({ name: 'cached', cache: { policies: [] }, keep: 0 }, (_, ctx) => keep('cache', ctx)),
    task({ name: 'result' }, (_, ctx) => keep('result', ctx)),
    task({ name: 'hold' }, (_, ctx) =>
      keep('memory', ctx)
        .then(hold.open)
        .then(() => release),
    ),
    eager({ name: 'flow' }, (_, ctx) => ctx.step('make', () => keep('journal')).then(() => ctx.waitFor('never'))),
  ];
  // As from the result of a job that has since expired.
  made.borrowed = await table('borrowed');
  await app.delay('unknown', { padding: 'x'.repeat(2000), table: await keep('input') });
  await app.schedule('unknown', await keep('schedule'), { in: '1h' });
  await shelf.register('outer', { table: await keep('artifact') });
  const worker = await app.work({ tasks });
  await app.delay('cached');
  await (await app.delay('result')).result();
  await reaches(await app.delay('flow'), 'waiting');
  await expect
    .poll(async () => (await worker.drain()) ?? (await app.jobs.counts({ task: 'cached' })))
    .toEqual(expect.objectContaining({ queued: 0, running: 0, succeeded: 0 }));
  const holder = await app.delay('hold');
  await hold;

  expect([await shelf.collect(), await shelf.collect({ grace: 0 })]).toEqual([0, 0]);
  expect(Object.keys(made)).toHaveLength(8);
  for (const [owner, dataset] of Object.entries(made)) expect(await dataset.rows()).toEqual([{ owner }]);

  release.open();
  await holder.result();
  await Promise.all([app.cache.clear(), shelf.delete('outer', { all: true })]);
  expect(await shelf.collect({ grace: 0 })).toBe(5);
  expect((await rejectionOf(made.cache.rows())).code).toBe('BYTES_MISSING');
});

test("text that looks like a reference is text, while a dataset's bytes must be in the store", async () => {
  const [app, elsewhere] = [await newApp(), await newApp()];
  const [shelf, text] = [artifacts(app), `tidework-content:${'a'.repeat(64)}`];
  await shelf.register('note', { text });
  expect(await shelf.load('note')).toEqual({ text });
  const table = await Dataset.from([{ n: 1 }], { store: elsewhere });
  expect((await rejectionOf(shelf.register('table', { table }))).code).toBe('BYTES_MISSING');
});

import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { task } from 'tidework';
import { artifacts, Dataset, folderBlobs, s3Blobs } from 'tidework/data';
import { createApp } from 'tidework/node';
import { blobStoreSuite, createTestApp } from 'tidework/testing';
import { describe, expect, test } from 'vitest';
import { signed } from '../../dist/data/blobs/s3-client.js';
import { opened } from '../support/closing.js';
import { newFolder, root } from '../support/folders.js';
import { listen } from '../support/http.js';
import { startScript } from '../support/processes.js';
import { KEYS, startS3 } from '../support/s3.js';
import { upTo } from '../support/waiting.js';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((one) => one.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));

describe.for([
  [
    'a folder',
    async (path = newFolder()) =>
      () =>
        folderBlobs({ path }),
  ],
  ['S3', () => startS3().then((endpoint) => () => s3Blobs({ bucket: 'data', prefix: 'a/b', endpoint, ...KEYS }))],
])('%s', ([, newStorage]) => {
  for (const { name, run } of blobStoreSuite(() => newStorage())) test(name, run);

  test('refuses a key that could reach outside', async () => {
    const store = (await newStorage())();
    for (const key of ['../x', '/etc/passwd', 'a/../b', '..', 'a\\b', ''])
      await expect(store.get(key)).rejects.toThrow("A blob's key");
  });
});

// From "Signature Calculations for the Authorization Header" in Amazon S3's API reference.
test.for([
  [
    'GET',
    'test.txt',
    undefined,
    { range: 'bytes=0-9' },
    'f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41',
  ],
  [
    'PUT',
    'test$file.text',
    'Welcome to Amazon S3.',
    { date: 'Fri, 24 May 2013 00:00:00 GMT', 'x-amz-storage-class': 'REDUCED_REDUNDANCY' },
    '98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd',
  ],
  ['GET', '?lifecycle', undefined, {}, 'fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543'],
])("%s %s is signed as AWS's example is", async ([method, path, body, headers, signature]) => {
  const keys = { accessKeyId: 'AKIAIOSFODNN7EXAMPLE', secretAccessKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY' };
  const made = await signed(`https://examplebucket.s3.amazonaws.com/${path}`, method, body && Buffer.from(body), keys, {
    datetime: '20130524T000000Z',
    headers,
  });
  expect(made.get('authorization')).toContain(`Signature=${signature}`);
});

test('S3 is asked again after a fault, and a missing bucket is not taken for a missing blob', async () => {
  const answers = [[503], [400, '<Code>RequestTimeout</Code>'], [200, 'ab'], [404, '<Code>NoSuchBucket</Code>']];
  const { origin } = await listen((_, response) => response.writeHead(answers[0][0]).end(answers.shift()[1]));
  const store = s3Blobs({ bucket: 'data', endpoint: origin, ...KEYS });
  expect(await store.get('a')).toEqual(new Uint8Array([97, 98]));
  await expect(store.get('a')).rejects.toMatchObject({
    code: 'BLOB_STORE',
    message: expect.stringContaining('NoSuchBucket'),
  });
});

test('S3 credentials are kept until they are about to expire, or are said to have', async () => {
  const used = [];
  const { origin } = await listen(({ headers }, response) => {
    const count = used.push(`${/Credential=(\w+)/.exec(headers.authorization)[1]} ${headers['x-amz-security-token']}`);
    response.writeHead(count === 4 ? 400 : 200).end('<Code>ExpiredToken</Code>');
  });
  const lifetimes = [60_000, 3_600_000, 3_600_000];
  let n = 0;
  const credentials = async () => ({
    expiration: new Date(Date.now() + lifetimes[n++]),
    ...{ accessKeyId: `key${n}`, secretAccessKey: 'a rotating secret', sessionToken: `rotating-token-${n}` },
  });
  const store = s3Blobs({ bucket: 'data', endpoint: origin, credentials });
  for (const _ of upTo(4)) await store.get('a');
  expect(used).toEqual([1, 2, 2, 2, 3].map((n) => `key${n} rotating-token-${n}`));
  const broken = s3Blobs({ bucket: 'data', endpoint: origin, credentials: () => ({}) });
  await expect(broken.get('a')).rejects.toThrow('must give an accessKeyId');
  expect(() => s3Blobs({ bucket: 'data', credentials, ...KEYS })).toThrow('in place of the keys');
});

test('a stream goes to S3 by its URL and comes back whole', async () => {
  const shelf = artifacts(
    await opened(createApp, { store: 'memory:', blobs: `s3://S3RVER:S3RVER@data/jobs?endpoint=${await startS3()}` }),
  );
  const bytes = randomBytes(5_000_000);
  expect(await shelf.register('big', new Blob([bytes]).stream())).toMatchObject({ kind: 'stream', size: bytes.length });
  expect(Buffer.from(await new Response(await shelf.load('big')).arrayBuffer()).equals(bytes)).toBe(true);
});

test('a damaged blob gives a clear error, and registering it again mends it', async () => {
  const [path, store] = [newFolder(), `sqlite:${join(newFolder(), 'jobs.db')}`];
  const shelf = artifacts(await opened(createApp, { store }), { blobs: folderBlobs({ path }) });
  await shelf.register('../../model', 'weights');
  const [file, other] = filesIn(path);
  writeFileSync(file, readFileSync(file).reverse());
  await expect(shelf.load('../../model')).rejects.toMatchObject({
    code: 'CHECKSUM',
    message: expect.stringContaining('model'),
  });
  await shelf.register('../../model', 'weights');
  expect([await shelf.load('../../model'), other]).toEqual(['weights', undefined]);
  await expect(artifacts(await opened(createApp, { store })).load('../../model')).rejects.toThrow('the same "blobs"');
});

test('what is registered can be loaded, though its earlier copy is lost or out of reach', async () => {
  const [path, store] = [newFolder(), `sqlite:${join(newFolder(), 'jobs.db')}`];
  const shelf = artifacts(await opened(createApp, { store }), { blobs: folderBlobs({ path }) });
  const twoChunks = new Blob([new Uint8Array(2 ** 21 + 1)]);
  await shelf.register('first', twoChunks);
  for (const file of filesIn(path)) rmSync(file);
  await shelf.register('second', twoChunks);
  expect((await shelf.load('first')).size).toBe(twoChunks.size);

  await shelf.register('small', 1);
  const without = artifacts(await opened(createApp, { store }));
  await without.register('again', 1);
  expect([await without.load('again'), await shelf.load('small')]).toEqual([1, 1]);
});

test('an artifact may be larger than a job can hold, and a stream that is spent is refused', async () => {
  const shelf = artifacts(await opened(createApp, { store: 'memory:', limits: { valueBytes: 1000 } }));
  await shelf.register('weights', new Float32Array(1000));
  for (const stream of [Readable.from([Buffer.from('a')]), new Blob(['a']).stream()]) {
    await shelf.register('file', stream);
    await expect(shelf.register('file', stream)).rejects.toThrow('has been read already');
  }
});

test('workers collect by themselves, after a day', async () => {
  const path = newFolder();
  const app = await opened(createTestApp, { tasks: [task({ name: 'idle' }, () => {})] });
  artifacts(app, { blobs: folderBlobs({ path }) });
  await Dataset.from([{ a: 1 }]);
  await app.drain();
  expect(filesIn(path)).toHaveLength(1);
  await app.advance('25h');
  await expect.poll(() => filesIn(path)).toEqual([]);
});

test('a handler on a thread makes datasets and artifacts, which record its job', async () => {
  const app = await opened(createApp, { store: 'memory:' });
  await app.work({ module: join(root, 'test/fixtures/shop.ts'), threads: 1 });
  const job = await app.delay('stock', 'oars');
  expect(await (await job.result()).rows()).toEqual([{ oars: 'oars' }]);
  expect(await artifacts(app).list({ job: job.id })).toMatchObject([
    { name: 'inventory', kind: 'dataset', job: { task: 'stock' } },
  ]);
});

test('processes that race for versions agree on each, and an unknown type is named', async () => {
  const store = `sqlite:${join(newFolder(), 'jobs.db')}`;
  const script = `async ({ createApp, store, me }) => {
    const [{ artifacts }, { defineType }] = [await import('tidework/data'), await import('tidework')];
    class Own {}
    defineType({ name: 'own', class: Own, encode: () => me, decode: () => new Own() });
    const app = await createApp({ store });
    console.log('ready');
    await new Promise((resolve) => process.stdin.once('end', resolve).resume());
    const won = [];
    for (let version = 0; version < 30; version++) {
      await artifacts(app).register('model', new Own(), { version }).then(() => won.push(version), (error) => error.code === 'ARTIFACT_CONFLICT' || Promise.reject(error));
    }
    console.log(JSON.stringify(won));
    await app.close();
  }`;
  const racers = [0, 1].map((me) => startScript(script, { store, me }));
  await expect.poll(() => racers.map(({ output }) => output.stdout)).toEqual(['ready\n', 'ready\n']);
  for (const { stdin } of racers) stdin.end();
  const won = (await Promise.all(racers.map(({ ended }) => ended))).flatMap(({ stdout }) =>
    JSON.parse(stdout.split('\n')[1]),
  );
  expect(won.sort((a, b) => a - b)).toEqual(upTo(30));
  await expect(artifacts(await opened(createApp, { store })).load('model')).rejects.toThrow(
    /stored "own". Import the module/,
  );
});

import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryResults } from 'tidework';
import { createApp, folderResults } from 'tidework/node';
import { sqliteResults } from 'tidework/sqlite';
import { resultBackendSuite } from 'tidework/testing';
import { describe, expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { newFolder } from '../support/folders.js';
import { newUrlOn } from '../support/postgres.js';
import { tasksModule } from '../support/processes.js';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

describe.for([
  [
    'memory',
    (_, backend = memoryResults()) =>
      () =>
        backend,
  ],
  ['a folder', (path) => () => folderResults({ path, durability: 'full' })],
  ['SQLite', (path) => () => sqliteResults({ path: join(path, 'results.db') })],
])('in %s', ([, connectorFor]) => {
  for (const { name, run } of resultBackendSuite(() => connectorFor(newFolder()))) test(name, run);
});

test('jobs in PostgreSQL keep their results in a folder, where damage to one spoils no other', async () => {
  const folder = newFolder();
  const app = await opened(createApp, { store: newUrlOn('postgres'), results: `file:${folder}` });
  await app.work({ module: tasksModule, threads: 1 });
  const damaged = await app.delay('echo', new Map([[1n, new Date(0)]]));
  expect(await damaged.result()).toEqual(new Map([[1n, new Date(0)]]));
  const [file] = filesIn(folder);
  writeFileSync(file, 'scribble');

  const sound = await app.delay('echo', 'sound');
  const [failure, result] = await Promise.all([damaged.result().catch((error) => error), sound.result()]);
  expect([failure.code, failure.message, result]).toEqual(['STORE_DAMAGED', expect.stringContaining(file), 'sound']);
  expect((await app.jobs.list()).jobs.length).toBe(2);
});

test('a folder of a newer format, and an unknown URL, are refused', async () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'results-2'));
  await expect(createApp({ store: 'memory:', results: `file:${folder}` })).rejects.toMatchObject({
    code: 'STORE_TOO_NEW',
  });
  await expect(createApp({ store: 'memory:', results: 's3://bucket' })).rejects.toThrow('"s3:" is unknown here');
});

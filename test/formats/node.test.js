import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createApp } from 'tidework/node';
import { describe, inject, test } from 'vitest';
import { inSchema } from '../../scripts/servers.js';
import { opened } from '../support/closing.js';
import { newFolder, root } from '../support/folders.js';
import { connect, newSchema } from '../support/postgres.js';
import { checkSample } from './check-sample.js';

const samples = join(root, 'test/formats/samples');

describe.for(readdirSync(samples))('the sample of format %s opens whole', (version) => {
  function copy() {
    const folder = newFolder();
    cpSync(join(samples, version), folder, { recursive: true });
    return folder;
  }

  test('in files, with results in SQLite', async () => {
    const folder = copy();
    await checkSample(
      await opened(createApp, { store: `file:${folder}/files`, results: `sqlite:${folder}/results.db` }),
      version,
    );
  });

  test('in SQLite', async () => {
    await checkSample(await opened(createApp, { store: `sqlite:${copy()}/jobs.db` }), version);
  });

  test('in PostgreSQL, with results in a folder', async () => {
    const [folder, schema] = [copy(), newSchema()];
    const dump = readFileSync(join(folder, 'postgres.sql'), 'utf8');
    await (await connect()).query(`CREATE SCHEMA ${schema}; SET LOCAL search_path = ${schema}; ${dump}`);
    const store = inSchema(inject('postgres'), schema);
    await checkSample(await opened(createApp, { store, results: `file:${folder}/results` }), version);
  });
});

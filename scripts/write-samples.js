// Usage: node scripts/write-samples.js VERSION. It writes the stores that test/formats opens from then on.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { chromium } from 'playwright';
import { createApp, fileStore, folderResults } from 'tidework/node';
import { postgresStore } from 'tidework/postgres';
import { sqliteResults, sqliteStore } from 'tidework/sqlite';
import { MIGRATIONS } from '../dist/adapters/postgres/schema.js';
import { fillSample } from '../test/formats/sample.js';
import { chromiumOptions } from '../test/support/chromium.js';
import { startSite } from '../test/support/site-server.js';
import { startPostgres } from './servers.js';

const [version = ''] = process.argv.slice(2);
const folder = fileURLToPath(new URL(`../test/formats/samples/${version}`, import.meta.url));
if (!/^\d+(\.\d)?$/.test(version) || existsSync(folder)) {
  console.error('Give the number of a new format version. A sample that exists must stay as it is.');
  process.exit(2);
}
mkdirSync(folder, { recursive: true });

// A stack would name the paths of whoever wrote the sample.
Error.stackTraceLimit = 0;

/** Closes the storage under the app, as a crash would, so that a job stays running. */
async function fill(store, results) {
  await fillSample(await createApp({ store, results, logger: { warn() {}, error() {} } }));
  await Promise.all([store.close(), results?.close()]);
}

async function writePostgres() {
  const server = await startPostgres();
  await fill(postgresStore({ url: server.url }), folderResults({ path: `${folder}/results` }));
  const client = new pg.Client(server.url);
  await client.connect();
  const { rows } = await client.query(
    `SELECT format('INSERT INTO records SELECT (%L::records).*', record) AS line FROM tidework.records record ORDER BY id`,
  );
  const lines = [...MIGRATIONS, `UPDATE format SET version = ${MIGRATIONS.length}`, ...rows.map(({ line }) => line)];
  writeFileSync(`${folder}/postgres.sql`, `${lines.join(';\n')};\n`);
  await client.end();
  await server.stop();
}

async function writeIndexedDb() {
  const site = await startSite(new URL('../test/formats/site', import.meta.url));
  const browser = await chromium.launch(chromiumOptions());
  const page = await browser.newPage();
  await page.goto(site.origin);
  writeFileSync(`${folder}/indexeddb.json`, await page.evaluate(() => dump()));
  await browser.close();
}

await fill(fileStore({ path: `${folder}/files` }), sqliteResults({ path: `${folder}/results.db` }));
await fill(sqliteStore({ path: `${folder}/jobs.db` }));
await writePostgres();
await writeIndexedDb();
for (const file of ['jobs.db', 'results.db']) {
  for (const ending of ['-wal', '-shm']) rmSync(`${folder}/${file}${ending}`, { force: true });
}
process.exit(0);

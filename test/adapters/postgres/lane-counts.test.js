import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { expect, inject, onTestFinished, test } from 'vitest';
import { inSchema } from '../../../scripts/servers.js';
import { opened } from '../../support/closing.js';
import { connect, newSchema } from '../../support/postgres.js';
import { resultsOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

async function setUp() {
  const [schema, admin] = [newSchema(), await connect()];
  const store = inSchema(inject('postgres'), schema);
  const app = await opened(createApp, { store });
  const rows = async (sql) => (await admin.query(sql)).rows;
  const asFirstRelease = () =>
    rows(`DROP TABLE ${schema}.lane_counts CASCADE; DROP FUNCTION ${schema}.count_lanes CASCADE`);
  return { schema, store, app, rows, asFirstRelease };
}

test('counts follow every write, and a transaction that stays open holds up no other', async () => {
  const { schema, app, rows } = await setUp();
  const client = await connect();
  await client.query('BEGIN');
  await app.map(echo, upTo(7), { transaction: client });
  const jobs = await app.map(echo, upTo(30));
  await jobs[0].cancel();
  await app.work({ tasks: [echo] });
  await resultsOf(jobs.slice(1));
  await client.query('ROLLBACK');
  expect(await app.jobs.counts()).toMatchObject({ queued: 0, running: 0, succeeded: 29, cancelled: 1 });
  await rows(`DELETE FROM ${schema}.records WHERE id = '/job/${jobs[1].id}'`);
  expect((await app.jobs.counts({ task: 'echo' })).succeeded).toBe(28);
  await rows(`TRUNCATE ${schema}.records`);
  await app.delay('other');
  expect(await rows(`SELECT total FROM ${schema}.lane_totals`)).toEqual([{ total: '1' }]);
});

test('counts come from the totals, whose changes are folded into few rows', async () => {
  const { schema, app, rows } = await setUp();
  const lane = '/in/queued/echo/default';
  await app.delay(echo);
  await rows(`INSERT INTO ${schema}.lane_counts SELECT '${lane}', 1 FROM generate_series(1, 500)`);
  // So many lanes in one statement always cause a fold.
  await rows(`INSERT INTO ${schema}.records SELECT n, n || '|', NULL, '0' FROM generate_series(1, 2000) n`);
  expect(await rows(`SELECT change FROM ${schema}.lane_counts WHERE lane = '${lane}'`)).toEqual([{ change: '501' }]);
  expect((await app.jobs.counts()).queued).toBe(501);
});

test('a schema of the first release is counted the slow way until its owner opens it, and needs no new grant', async () => {
  const { schema, store, app, rows, asFirstRelease } = await setUp();
  const role = newSchema();
  await app.map(echo, upTo(5));
  await asFirstRelease();
  const admin = await connect();
  await rows(`CREATE ROLE ${role} LOGIN; GRANT USAGE ON SCHEMA ${schema} TO ${role};
    GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO ${role}`);
  onTestFinished(() => admin.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
  const asRole = () => opened(createApp, { store: Object.assign(new URL(store), { username: role }).href });
  const before = await asRole();
  expect((await before.jobs.counts()).queued).toBe(5);

  await opened(createApp, { store });
  await before.delay(echo);
  await rows(`INSERT INTO ${schema}.lane_counts VALUES ('/in/queued/echo/default', 100)`);
  expect([(await before.jobs.counts()).queued, (await (await asRole()).jobs.counts()).queued]).toEqual([6, 106]);
});

test('an app opens without the totals while an open transaction keeps them from being added', async () => {
  const { schema, store, app, rows, asFirstRelease } = await setUp();
  await app.delay(echo);
  await asFirstRelease();
  await rows(`BEGIN; LOCK ${schema}.records IN ROW EXCLUSIVE MODE`);
  const later = await opened(createApp, { store });
  await rows('ROLLBACK');
  expect((await later.jobs.counts()).queued).toBe(1);
});

test('the counts go on after the schema is renamed', async () => {
  const { schema, app, rows } = await setUp();
  await app.delay(echo);
  await app.close();
  const renamed = newSchema();
  await rows(`ALTER SCHEMA ${schema} RENAME TO ${renamed}`);
  const later = await opened(createApp, { store: inSchema(inject('postgres'), renamed) });
  await later.delay(echo);
  expect((await later.jobs.counts()).queued).toBe(2);
});

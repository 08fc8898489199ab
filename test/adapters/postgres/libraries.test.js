import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { CamelCasePlugin, Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import postgres from 'postgres';
import { createApp } from 'tidework/node';
import { expect, inject, onTestFinished, test } from 'vitest';
import { opened } from '../../support/closing.js';
import { connect, newUrlOn } from '../../support/postgres.js';
import { expectToFollow } from './transactions.js';

function closing(database, method) {
  onTestFinished(() => database[method]());
  return database;
}

const newPool = (url) => new pg.Pool({ connectionString: url });
const newSql = (url, options) => closing(postgres(url, { prepare: false, ...options }), 'end');

/** Each gives the library's pool, and the way to run a transaction on it. */
const LIBRARIES = {
  'Drizzle on pg': (url, db = onPg(closing(newPool(url), 'end'))) => [db, (work) => db.transaction(work)],
  'Drizzle on postgres.js': (url, db = onPostgresJs(newSql(url))) => [db, (work) => db.transaction(work)],
  Kysely(url) {
    const dialect = new PostgresDialect({ pool: newPool(url) });
    const db = closing(new Kysely({ dialect, plugins: [new CamelCasePlugin()] }), 'destroy');
    return [db, (work) => db.transaction().execute(work)];
  },
  Knex: (url, db = closing(knex({ client: 'pg', connection: url }), 'destroy')) => [db, (work) => db.transaction(work)],
  'postgres.js': (url, sql = newSql(url, { transform: postgres.camel })) => [sql, (work) => sql.begin(work)],
};

const cases = Object.keys(LIBRARIES).flatMap((name) => ['postgres', 'pgbouncer'].map((server) => [name, server]));

test.for(cases)(
  'jobs commit and roll back with a transaction of %s on %s, and its pool is refused',
  async ([name, server]) => {
    const [pool, transact] = LIBRARIES[name](inject(server));
    const app = await expectToFollow(transact, server);
    await expect(app.delay('echo', 1, { transaction: pool })).rejects.toThrow('the whole pool');
  },
);

test.for([
  ['{ rows }', (result) => result],
  ['the rows', ({ rows }) => rows],
])('any query(sql, params) that gives %s will do', async ([, give]) => {
  await expectToFollow(async (work) => {
    const client = await connect();
    await client.query('BEGIN');
    const query = (sql, params) => client.query(sql, params).then(give);
    await work({ query }).then(
      () => client.query('COMMIT'),
      (error) => client.query('ROLLBACK').then(() => Promise.reject(error)),
    );
  });
});

test('anything else is refused, and no job is stored', async () => {
  const app = await opened(createApp, { store: newUrlOn('postgres') });
  await expect(app.delay('echo', 1, { transaction: {} })).rejects.toThrow('a transaction of Drizzle');
  await expect(app.delay('echo', 1, { transaction: { query: async () => {} } })).rejects.toThrow('must give the rows');
  expect((await app.jobs.list()).jobs).toEqual([]);
});

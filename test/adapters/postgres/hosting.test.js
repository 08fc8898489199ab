import pg from 'pg';
import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { postgresStore } from 'tidework/postgres';
import { createHandler } from 'tidework/server';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { inSchema } from '../../../scripts/servers.js';
import { opened } from '../../support/closing.js';
import { connect, newRelay, newSchema, newUrlOn } from '../../support/postgres.js';
import { gate, rejectionOf, resultsOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

const urlWith = (parts) => Object.assign(new URL(inject('postgres')), parts).href;

/** Makes a role or a database that goes when the test ends, and gives its name. */
async function newOf(kind, more = '') {
  const [name, admin] = [newSchema(), await connect()];
  await admin.query(`CREATE ${kind} ${name} ${more}`);
  onTestFinished(() =>
    admin.query(kind === 'ROLE' ? `DROP OWNED BY ${name}; DROP ROLE ${name}` : `DROP DATABASE ${name} (FORCE)`),
  );
  return name;
}

class PoolOfThree extends pg.Pool {
  constructor(url) {
    super({ connectionString: url, max: 3 });
  }
}

describe('a commit whose reply is lost', () => {
  async function setUp() {
    const relay = await newRelay();
    return { relay, app: await opened(createApp, { store: relay.url }) };
  }

  test('is looked up, so that each kind of call gives its true result and takes effect once', async () => {
    const { relay, app } = await setUp();
    const losing = async (call) => (await Promise.all([relay.loseCommitReply(), call()]))[1];
    const job = await losing(() => app.delay(echo, 1));
    expect(await losing(() => job.cancel())).toBe(true);
    await losing(() => job.retry());
    expect((await app.jobs.list()).jobs).toMatchObject([{ id: job.id, state: 'queued' }]);
  });

  test("is looked up although a pooler's error came in its place", async () => {
    const { relay, app } = await setUp();
    const fields = Buffer.from('SFATAL\0CXX000\0Mserver conn crashed?\0\0');
    const error = Buffer.concat([Buffer.from([69, 0, 0, 0, fields.length + 4]), fields]);
    const [, job] = await Promise.all([relay.loseCommitReply(({ client }) => client.end(error)), app.delay(echo, 1)]);
    await app.delay(echo, 2);
    expect((await app.jobs.list()).jobs).toMatchObject([{ input: 2 }, { id: job.id }]);
  });

  test('is made again if it never reached the server', async () => {
    const { relay, app } = await setUp();
    const [, job] = await Promise.all([
      relay.onNext('COMMIT\0', (circuit) => circuit.cut() ?? false),
      app.delay(echo, 1),
    ]);
    expect((await app.jobs.list()).jobs).toMatchObject([{ id: job.id }]);
  });

  test('is found although its job has run and gone before the server is back', async () => {
    const { relay, app } = await setUp();
    const runs = [];
    const fleeting = task({ name: 'fleeting', keep: 0 }, () => void runs.push('ran'));
    const other = await opened(createApp, { store: relay.direct });
    const lost = relay.loseCommitReply(() => relay.refuse());
    const calling = app.delay(fleeting);
    await lost;
    const worker = await other.work({ tasks: [fleeting] });
    await expect.poll(async () => worker.drain().then(() => other.jobs.list())).toMatchObject({ jobs: [] });
    relay.mend();
    await calling;
    await worker.drain();
    expect(runs).toEqual(['ran']);
  });

  test('is reported as in doubt if the app closes first, and a call that was never sent as not', async () => {
    const { relay, app } = await setUp();
    relay.refuse();
    expect(await rejectionOf(app.delay(echo, 1))).toMatchObject({ code: 'STORE_UNAVAILABLE', inDoubt: false });
    relay.mend();
    const lost = relay.loseCommitReply(() => relay.refuse());
    const error = rejectionOf(app.delay(echo, 1));
    await lost;
    await app.close({ grace: 0 });
    expect(await error).toMatchObject({ inDoubt: true, message: expect.stringContaining('may have taken effect') });
  });
});

test('a database that publishes all its tables holds a store, and leaves its read-only connections', async () => {
  const name = await newOf('DATABASE');
  const store = urlWith({ pathname: name });
  const admin = await connect(store);
  await admin.query('CREATE PUBLICATION everything FOR ALL TABLES');
  await admin.query(`ALTER DATABASE ${name} SET default_transaction_read_only = off`);
  const app = await opened(createApp, { store });
  expect(await (await app.delay(echo, 1, { unique: 'one' })).cancel()).toBe(true);

  await admin.query(`ALTER DATABASE ${name} SET default_transaction_read_only = on`);
  const demoted = await opened(createApp, { store });
  const handler = createHandler(demoted, { tasks: [echo], authorize: () => null });
  const health = async () => (await handler(new Request('http://localhost/v1/health'))).status;
  await demoted.jobs.counts();
  expect(await health()).toBe(503);
  await Promise.all(upTo(5).map(() => demoted.jobs.counts()));
  await admin.query(`ALTER DATABASE ${name} SET default_transaction_read_only = off`);
  await demoted.delay(echo, 2);
  expect(await health()).toBe(200);
});

test("with every client of the user's pool taken, jobs are enqueued and run, on connections that are set up alike", async () => {
  const pool = new PoolOfThree(inject('postgres'));
  onTestFinished(() => pool.end());
  const setUp = new Set();
  pool.on('connect', (client) => setUp.add(client));
  const app = await opened(createApp, { store: postgresStore({ pool, schema: newSchema() }) });
  const clients = await Promise.all(upTo(3).map(() => pool.connect()));
  onTestFinished(() => clients.map((client) => client.release()));
  await app.work({ tasks: [echo] });
  expect(await resultsOf(await Promise.all(upTo(10).map((n) => app.delay(echo, n))))).toEqual(upTo(10));
  expect(setUp.size - clients.length).toBeOneOf([1, 2]);
});

describe("while a user's transaction holds a key", () => {
  async function setUp() {
    const [app, client] = [await opened(createApp, { store: newUrlOn('postgres') }), await connect()];
    await client.query('BEGIN');
    onTestFinished(() => client.query('ROLLBACK'));
    return { app, client, holder: await app.delay(echo, 'held', { unique: 'ada', transaction: client }) };
  }

  test('only the call with that key waits, and the later ones of its group', async () => {
    const { app, client, holder } = await setUp();
    const settled = [];
    const call = (name, options) => app.delay(echo, name, options).finally(() => settled.push(name));
    const calls = [call('before'), call('same', { unique: 'ada', group: 'g' }), call('free', { unique: 'bo' })];
    await Promise.all([calls[0], calls[2]]);
    calls.push(call('behind', { group: 'g' }));
    await (await call('after')).cancel();
    expect(settled.toSorted()).toEqual(['after', 'before', 'free']);
    await client.query('COMMIT');
    expect((await Promise.all(calls))[1].id).toBe(holder.id);
    expect(settled.slice(3)).toEqual(['same', 'behind']);
  });

  test('close() waits for such a call within its grace', async () => {
    const { app, client } = await setUp();
    const blocked = app.delay(echo, 'same', { unique: 'ada' });
    await app.delay(echo, 'unrelated');
    const closed = app.close({ grace: '1m' });
    await client.query('SELECT pg_sleep(0.1); ROLLBACK');
    await Promise.all([closed, expect(blocked).resolves.toHaveProperty('id')]);
  });

  test('handlers that wait for it hold up no other job', async () => {
    const { app, client } = await setUp();
    const allAsked = gate();
    const parent = task({ name: 'parent' }, (n, ctx) => {
      ctx.log('asking');
      if (n === 11) allAsked.open();
      return ctx.delay(echo, 'child', { unique: 'ada' });
    });
    const parents = await app.map(parent, upTo(12));
    await app.work({ tasks: [parent, echo], concurrency: 20 });
    await allAsked;
    expect(await (await app.delay(echo, 'unrelated')).result()).toBe('unrelated');
    await client.query('ROLLBACK');
    expect(await resultsOf(parents)).toHaveLength(12);
  });
});

test.for([1, 3])("at a role's limit of %d connections, calls wait their turn", async (limit) => {
  const role = await newOf('ROLE', `LOGIN CONNECTION LIMIT ${limit}`);
  const schema = newSchema();
  await (await connect()).query(`CREATE SCHEMA ${schema} AUTHORIZATION ${role}`);
  const app = await opened(createApp, { store: inSchema(urlWith({ username: role }), schema) });
  await app.work({ tasks: [echo] });
  const request = (n) => app.jobs.counts().then(() => app.delay(echo, n));
  expect(await resultsOf(await Promise.all(upTo(100).map(request)))).toEqual(upTo(100));
});

test('when new connections are refused, calls use those that are open', async () => {
  const role = await newOf('ROLE', 'LOGIN');
  const [schema, admin] = [newSchema(), await connect()];
  await admin.query(`CREATE SCHEMA ${schema} AUTHORIZATION ${role}`);
  const app = await opened(createApp, { store: inSchema(urlWith({ username: role }), schema) });
  await admin.query(`ALTER ROLE ${role} NOLOGIN`);
  await admin.query(`BEGIN; LOCK ${schema}.records`);
  const reads = Promise.all(upTo(50).map(() => app.queues.size()));
  await admin.query('SELECT pg_sleep(0.3); COMMIT');
  expect(await reads).toEqual(Array(50).fill(0));
});

// Round trips are counted at a relay. A worker's polls add a few each second, so the bounds leave some room.
import pg from 'pg';
import { eager, task } from 'tidework';
import { createApp } from 'tidework/node';
import { postgresStore } from 'tidework/postgres';
import { expect, onTestFinished, test } from 'vitest';
import { opened } from '../../support/closing.js';
import { connect, newRelay, newUrlOn } from '../../support/postgres.js';
import { collect, gate, reaches, resultsOf, stateOf, upTo } from '../../support/waiting.js';

const TIMES = 200;
const echo = task({ name: 'echo' }, (input) => input);
const schemaOf = (url) => new URL(url).searchParams.get('schema');

async function setUp() {
  const relay = await newRelay();
  const direct = await opened(createApp, { store: relay.direct });
  const app = await opened(createApp, { store: relay.url });
  /** The median of the trips from each call of `mark` to the next. */
  const marks = [];
  const mark = () => void marks.push(relay.trips);
  const usual = () =>
    marks
      .map((trips, n) => trips - marks[n - 1])
      .slice(1)
      .sort((a, b) => a - b)[marks.length >> 1];
  return { relay, direct, app, mark, usual };
}

test.for([
  ['a plain one', () => ({})],
  ['with an id, a key and a group', (n) => ({ id: `${n}`, unique: `${n}`, group: 'g' })],
])('an enqueue takes one round trip: %s', async ([, options]) => {
  const { app, mark, usual } = await setUp();
  for (const n of upTo(TIMES)) await app.delay(echo, n, options(n)).then(mark);
  expect([usual(), (await app.jobs.counts()).queued]).toEqual([1, TIMES]);
});

test('an idle worker starts a job after two, and so the next of a group', async () => {
  const { relay, direct, app, mark, usual } = await setUp();
  const [finish, starts] = [gate(), []];
  let onStart;
  const hold = task({ name: 'hold' }, () => onStart(relay.trips) ?? finish);
  const next = task({ name: 'next' }, mark);
  await app.work({ tasks: [hold, next], concurrency: 100 });
  for (const _ of upTo(21)) {
    const [before, started] = [relay.trips, gate()];
    onStart = started.open;
    await direct.delay(hold);
    starts.push((await started) - before);
  }
  finish.open();
  await (await direct.map(next, upTo(TIMES), { group: 'g' })).at(-1).result();
  expect([starts.sort((a, b) => a - b)[10], usual()]).toEqual([2, 2]);
});

test.for([
  ['step', 1, (ctx) => ctx.step('one', () => 1)],
  ['call with its result', 6, (ctx) => ctx.call(echo, 1)],
])("a workflow's %s takes %d", async ([, trips, operation]) => {
  const { direct, app, mark, usual } = await setUp();
  const flow = eager({ name: 'flow' }, async (_, ctx) => {
    for (const _ of upTo(TIMES)) await operation(ctx).then(mark);
  });
  await app.work({ tasks: [flow, echo] });
  await (await direct.delay(flow)).result();
  expect(usual()).toBe(trips);
});

test('a commit that the network holds back takes no effect once it has been given up on', async () => {
  const relay = await newRelay();
  const pool = new pg.Pool({ connectionString: relay.url });
  onTestFinished(() => pool.end());
  const store = postgresStore({ pool, schema: schemaOf(relay.url) });
  await opened(createApp, { store });
  let late;
  void relay.onNext('COMMIT\0', (circuit, bytes) => {
    late = { server: circuit.server, bytes };
    circuit.isSilent = true;
    circuit.client.destroy();
  });
  let runs = 0;
  await store.transact(function* () {
    yield [];
    return { insert: [{ id: `run ${++runs}`, head: '0' }], update: [], delete: [], notices: [] };
  });
  await new Promise((resolve) => late.server.once('data', resolve).write(late.bytes));
  const { answers } = await store.read([{ kind: 'ids', ids: ['run 1', 'run 2'] }]);
  expect(answers).toMatchObject([[{ id: 'run 2' }]]);
  late.server.destroy();
});

test("it works on a pool in the driver's own pipeline mode", async () => {
  const url = newUrlOn('postgres');
  const pool = new pg.Pool({ connectionString: url, pipeline: true });
  onTestFinished(() => pool.end());
  const app = await opened(createApp, { store: postgresStore({ pool, schema: schemaOf(url) }) });
  await app.work({ tasks: [echo] });
  for (const n of upTo(3)) expect(await (await app.delay(echo, n, { group: 'g' })).result()).toBe(n);
});

test('a claim passes over a group that another transaction has, and comes back to it', async () => {
  const { relay, app } = await setUp();
  const [schema, other] = [schemaOf(relay.url), await connect()];
  await app.work({ tasks: [echo] });
  await (await app.delay(echo, 0, { group: 'first' })).result();
  await other.query(`BEGIN; SELECT FROM ${schema}.records WHERE id = '/gate/' FOR KEY SHARE;
    SELECT pg_advisory_xact_lock(hashtextextended('/gate/group/a', hashtextextended('tidework ${schema} /gate/', 0)))`);
  const [a, b] = [await app.delay(echo, 1, { group: 'a' }), await app.delay(echo, 2, { group: 'b' })];
  expect([await b.result(), await stateOf(a)]).toEqual([2, 'queued']);
  await other.query('COMMIT');
  expect(await a.result()).toBe(1);
});

test('more groups at once than there are locks for still run in order', async () => {
  const { app, direct } = await setUp();
  const ran = upTo(300).map(() => []);
  const note = task({ name: 'note' }, (n) => void ran[n % 300].push(Math.floor(n / 300)));
  const jobs = await Promise.all(upTo(900).map((n) => app.delay(note, n, { group: `${n % 300}` })));
  for (const one of [app, direct]) await one.work({ tasks: [note], concurrency: 150 });
  await resultsOf(jobs);
  expect(ran).toEqual(Array(300).fill([0, 1, 2]));
});

test('small and large notices from another connection are told once each, in order, whatever else is notified', async () => {
  const { relay, direct, app } = await setUp();
  const [events, admin] = [collect(app.events$), await connect()];
  await expect.poll(async () => (await direct.delay('probe')) && events.values.length).toBeGreaterThan(0);
  const { rows } = await admin.query(`SELECT 'tidework_' || left(encode(sha256($1), 'hex'), 24) AS channel`, [
    Buffer.from(schemaOf(relay.url)),
  ]);
  const ids = [];
  for (const n of upTo(60)) {
    ids.push(...(await direct.map(echo, upTo(n % 10 === 5 ? 500 : 1))).map(({ id }) => id));
    if (n % 7 === 0) await admin.query('SELECT pg_notify($1, $2)', [rows[0].channel, 'someone 1 {']);
  }
  const last = await direct.delay('last', 0, { transaction: admin });
  await expect.poll(() => events.values.at(-1).id).toBe(last.id);
  expect(events.values.filter(({ task }) => task === 'echo').map(({ id }) => id)).toEqual(ids);
});

test('jobs that were claimed for slots which did not come free go back, having spent nothing', async () => {
  const { relay, direct, app } = await setUp();
  relay.latency = 3;
  const finish = gate();
  let started = 0;
  const nap = task({ name: 'nap' }, () =>
    ++started > 60 ? finish : new Promise((resolve) => setTimeout(resolve, 15)),
  );
  const jobs = await direct.map(nap, upTo(120));
  await app.work({ tasks: [nap], concurrency: 6 });
  await expect.poll(() => direct.jobs.counts()).toMatchObject({ succeeded: 60, running: 6, queued: 54 });
  finish.open();
  await reaches(jobs.at(-1), 'succeeded');
  await resultsOf(jobs);
  const { jobs: all } = await direct.jobs.list({ limit: 120 });
  expect([started, all.filter((job) => job.attempts.length !== 1 || job.interruptions > 0)]).toEqual([120, []]);
});

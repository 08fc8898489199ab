// These wait out the store's real deadlines. Each bound is one that the docs promise.
import { setTimeout as sleep } from 'node:timers/promises';
import oldestPg from 'pg-oldest';
import { eager, task } from 'tidework';
import { createApp } from 'tidework/node';
import { postgresStore } from 'tidework/postgres';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../../../scripts/cluster.js';
import { startPostgres } from '../../../scripts/servers.js';
import { opened } from '../../support/closing.js';
import { connect, newRelay } from '../../support/postgres.js';
import { startScript } from '../../support/processes.js';
import { gate, reaches, rejectionOf, resultsOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);

async function setUp() {
  const relay = await newRelay();
  const direct = await opened(createApp, { store: relay.direct });
  return { relay, direct, app: await opened(createApp, { store: relay.url }) };
}

test('work resumes within 15 s of the return of a network that was silent', async () => {
  const { relay, direct, app } = await setUp();
  await app.work({ tasks: [echo] });
  await Promise.all(upTo(10).map(() => app.jobs.counts()));
  relay.silence();
  await expect(app.delay(echo, 'lost')).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE', inDoubt: false });
  relay.mend();
  expect(await (await direct.delay(echo, 1)).result({ timeout: '15s' })).toBe(1);
});

test('on a silent network close() ends with calls and a job under way, and lets the process exit', async () => {
  const relay = await newRelay();
  const script = async ({ createApp, module, store }) => {
    const app = await createApp({ store, logger: { warn() {}, error() {} } });
    await app.work({ module, threads: 1 });
    await (await app.delay('echo', 1)).result();
    await app.delay('nap', 60_000);
    process.once('SIGTERM', async () => {
      const calls = Promise.allSettled([1, 2, 3].flatMap((n) => [app.delay('echo', n), app.queues.pause('other')]));
      await app.close({ grace: '1s' });
      console.log(...new Set((await calls).map(({ reason }) => reason.code)));
    });
    console.log('ready');
  };
  const child = startScript(script, { store: relay.url });
  await expect.poll(() => child.output.stdout).toBe('ready\n');
  relay.silence();
  child.kill('SIGTERM');
  await expect.poll(() => child.exitCode, { timeout: 15_000 }).toBe(0);
  expect((await child.ended).stdout).toBe('ready\nSTORE_UNAVAILABLE\n');
});

test.for([
  ['while it is idle', (relay) => relay.halfOpen()],
  ["while it holds the worker's record", (relay) => relay.onNext('COMMIT\0', () => relay.halfOpen())],
])('a link that goes half open %s costs no lease, even a short one', async ([, strike]) => {
  const { relay, direct, app } = await setUp();
  const started = gate();
  let runs = 0;
  const long = task({ name: 'long' }, (_, { signal }) => {
    runs++;
    started.open();
    return sleep(7000, 'done', { signal });
  });
  await app.work({ tasks: [long], lease: '3s' });
  const job = await direct.delay(long);
  await started;
  await strike(relay);
  await direct.work({ tasks: [long], lease: '3s' });
  expect([await job.result(), runs]).toEqual(['done', 1]);
});

test("a worker whose transaction waits for another's lock keeps its lease", async () => {
  const { relay, app } = await setUp();
  const [holder, finish] = [await connect(), gate()];
  const long = task({ name: 'long' }, (_, { signal }) => finish.then(() => signal.aborted));
  await app.work({ tasks: [long, echo], lease: '2s' });
  await (await app.delay(echo, 1, { group: 'g' })).result();
  const job = await app.delay(long);
  await reaches(job, 'running');
  await holder.query(
    `BEGIN; SELECT FROM ${new URL(relay.url).searchParams.get('schema')}.records WHERE id = '/gate/' FOR UPDATE`,
  );
  await app.delay(echo, 2, { group: 'g' });
  await holder.query('SELECT pg_sleep(5); COMMIT');
  finish.open();
  expect([await job.result(), (await job.get()).interruptions]).toEqual([false, 0]);
});

test('a worker that is cut off aborts its handler before another worker starts the job', async () => {
  const { relay, direct, app } = await setUp();
  const signals = [];
  const long = task({ name: 'long' }, (_, { signal }) =>
    signals.push(signal) === 1 ? sleep(60_000, undefined, { signal }) : signals[0].aborted,
  );
  await app.work({ tasks: [long], lease: '2s' });
  const job = await direct.delay(long);
  await expect.poll(() => signals).toHaveLength(1);
  relay.silence();
  await direct.work({ tasks: [long], lease: '2s' });
  expect(await job.result()).toBe(true);
  relay.refuse();
});

test('a client that stalls in the middle of a reply does not keep its locks', async () => {
  const { relay, direct, app } = await setUp();
  const size = task({ name: 'size' }, (bytes) => bytes.length);
  // The reply is more than the sockets can hold, so the server is left in the middle of sending it.
  const job = await direct.delay(size, new Uint8Array(12e6).fill(7));
  const stalled = relay.onNext('/value/', (circuit) => {
    circuit.server.pause();
    setImmediate(() => relay.silence());
  });
  await app.work({ tasks: [size] });
  await stalled;
  await direct.work({ tasks: [size] });
  expect(await job.result({ timeout: '25s' })).toBe(12e6);
  relay.refuse();
});

test("the oldest pg that is allowed has deadlines too, on the user's pool with none of its own", async () => {
  const relay = await newRelay();
  const pool = new oldestPg.Pool({ connectionString: relay.url });
  onTestFinished(() => pool.end());
  const schema = new URL(relay.url).searchParams.get('schema');
  const app = await opened(createApp, { store: postgresStore({ pool, schema }) });
  await Promise.all(upTo(5).map(() => app.jobs.counts()));
  relay.halfOpen();
  const job = await app.delay(echo, 1);
  await app.work({ tasks: [echo] });
  expect(await job.result()).toBe(1);
});

test('a synchronous standby is promoted in the middle of a commit and of steps, and nothing happens twice', async () => {
  const cluster = await Cluster.start();
  onTestFinished(() => cluster.stop());
  const relay = await newRelay(cluster.primary.url);
  const [worker, producer] = [
    await opened(createApp, { store: relay.url }),
    await opened(createApp, { store: relay.url }),
  ];
  const [crashed, steps] = [gate(), []];
  const pay = eager({ name: 'pay' }, (n, ctx) => ctx.step('charge', () => steps.push(n) && crashed.then(() => n)));
  const runs = await producer.map(pay, upTo(5));
  await worker.work({ tasks: [pay] });
  await expect.poll(() => steps).toHaveLength(5);

  const lost = relay.loseCommitReply(() => relay.refuse(), 'in doubt');
  const inDoubt = producer.delay('in doubt');
  await lost;
  await cluster.failOver((url) => {
    relay.pointAt(url);
    relay.mend();
    crashed.open();
  });
  await cluster.addStandby();
  expect([await resultsOf(runs), steps.sort()]).toEqual([upTo(5), upTo(5)]);
  expect((await producer.jobs.list({ task: 'in doubt' })).jobs).toMatchObject([{ id: (await inDoubt).id }]);
});

test('against a server with a certificate of its own, each error says what to set, and that works', async () => {
  const server = await startPostgres({ disposable: true, tls: true });
  onTestFinished(() => server.stop());
  const adviceFor = async (store) => (await rejectionOf(createApp({ store }))).message;
  const verified = `?sslmode=verify-full&sslrootcert=${encodeURIComponent(server.certificate)}`;
  expect(await adviceFor(server.url)).toContain('Add sslmode=require');
  expect(await adviceFor(`${server.url}?sslmode=require`)).toMatch(/sslrootcert=PATH.*sslmode=no-verify/);
  for (const store of [`${server.url}?sslmode=no-verify`, server.url.replace('127.0.0.1', 'localhost') + verified]) {
    const app = await opened(createApp, { store });
    await app.work({ tasks: [echo] });
    expect(await (await app.delay(echo, 1)).result()).toBe(1);
  }
});

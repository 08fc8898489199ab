// On PostgreSQL a worker records the ends of a large batch beside its next claim. None of that may show.
import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { postgresStore } from 'tidework/postgres';
import { expect, test, vi } from 'vitest';
import { opened } from '../../support/closing.js';
import { newUrlOn } from '../../support/postgres.js';
import { altered, faultyLink } from '../../support/stores.js';
import { gate, upTo } from '../../support/waiting.js';

/** An early commit starts by locking its jobs, and nothing else. */
function jobsCommittedBy(plan) {
  const [first, ...others] = plan().next().value;
  return others.length === 0 && first?.ids?.length >= 100 && first.ids.map((id) => id.split('/').at(-1));
}

/** Keeps a worker busy until its first early commit, which goes through `intercept`. */
async function untilEarlyCommit(intercept, { handler, wrap = (store) => store, lease, ...options } = {}) {
  const url = newUrlOn('postgres');
  const real = postgresStore({ url });
  const store = wrap(real);
  const runs = new Map();
  const quick = task({ name: 'quick', retries: 1, backoff: () => 0 }, (n, ctx) => {
    runs.set(ctx.id, (runs.get(ctx.id) ?? 0) + 1);
    return handler?.(ctx, n);
  });
  let early;
  const transact = (plan) => {
    if (early) return store.transact(plan);
    early = jobsCommittedBy(plan);
    return early ? intercept(() => store.transact(plan)) : store.transact(plan);
  };
  const app = await opened(createApp, { store: altered(store, { transact, concurrent: real.concurrent }), ...options });
  const other = await opened(createApp, { store: url });
  const worker = await app.work({ tasks: [quick], lease });
  let count = 0;
  // How far a worker claims ahead depends on how fast the machine is just now.
  while (!early) {
    count += (await other.map('quick', upTo(1000))).length;
    await expect.poll(() => early || runs.size === count).toBeTruthy();
  }
  return { other, worker, quick, runs, early, count };
}

test('while an early commit is under way its jobs stay reserved, the rest go on, and a stop waits for it', async () => {
  const release = gate();
  const { other, worker, quick, runs, early, count } = await untilEarlyCommit((commit) => release.then(commit));
  await expect.poll(() => other.jobs.counts()).toMatchObject({ succeeded: count - early.length });
  const stopped = worker.stop();
  await (await other.work({ tasks: [quick] })).drain();
  release.open();
  await stopped;
  expect([(await other.jobs.counts()).succeeded, new Set(runs.values())]).toEqual([count, new Set([1])]);
});

test.for([
  ['before', () => Promise.reject(new Error('the link is down'))],
  ['after', (commit) => commit().then(() => Promise.reject(new Error('the reply was lost')))],
])('an early commit that fails %s its commit loses no result, and runs nothing twice', async ([, intercept]) => {
  const warn = vi.fn(() => {
    throw new Error('the log is down too');
  });
  const logger = { warn, error: vi.fn() };
  const { other, worker, runs, early, count } = await untilEarlyCommit(intercept, { handler: ({ id }) => id, logger });
  await worker.drain();
  expect(warn.mock.calls).toEqual([[expect.stringContaining('a batch of results'), expect.any(Error)]]);
  expect([(await other.jobs.counts()).succeeded, new Set(runs.values())]).toEqual([count, new Set([1])]);
  expect(await other.job(early[0]).get()).toMatchObject({ result: early[0], attempts: [{ number: 1 }] });
});

test('the failures in such a batch are retried, and plugins hear of each attempt', async () => {
  const heard = { retrying: 0, succeeded: 0 };
  const plugins = [
    { name: 'ear', version: '1.0.0', provides: { hooks: { onAttempt: ({ outcome }) => heard[outcome]++ } } },
  ];
  const handler = ({ attempt }, n) => (attempt === 1 && n % 10 === 0 ? Promise.reject('not yet') : undefined);
  const { other, worker, count } = await untilEarlyCommit((commit) => commit(), { handler, plugins });
  await worker.drain();
  expect([(await other.jobs.counts()).succeeded, heard]).toEqual([count, { retrying: count / 10, succeeded: count }]);
});

test('an early commit that arrives after its worker was taken for dead changes nothing', async () => {
  const [link, release, committed, fresh] = [faultyLink(), gate(), gate(), gate()];
  const late = (commit) => release.then(commit).finally(committed.open);
  const { other, early } = await untilEarlyCommit(late, { handler: () => 'stale', wrap: link.wrap, lease: 1000 });
  link.down = true;
  await other.work({ tasks: [task({ name: 'quick' }, () => fresh)] });
  const last = other.job(early.at(-1));
  await expect.poll(() => last.get()).toMatchObject({ state: 'queued', interruptions: 1 });
  link.down = false;
  release.open();
  await committed;
  expect(await last.get()).toMatchObject({ state: 'queued', result: undefined });
  fresh.open('fresh');
});

import { batchTask, eager, RetryLater, task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { onClock } from '../../../support/stores.js';
import { gate, reaches, rejectionOf, untilAborted } from '../../../support/waiting.js';

const says = (job, sentence) => expect.poll(() => job.explain()).toEqual(sentence);
const like = (pattern) => expect.stringMatching(pattern);
const busy = (options) => task({ name: 'busy', ...options }, (_, { signal }) => untilAborted(signal));
const quick = task({ name: 'quick' }, () => {});

/** Its jobs are cancelled, so that the app closes at once. */
async function withBusy(options, workOptions, check) {
  const app = await workingApp([busy(options)], workOptions);
  await check(app).finally(() => app.jobs.cancel({ all: true }));
}

test('no live worker knows the task, or takes its queue', async () => {
  const app = await newApp();
  const [unknown, elsewhere] = [await app.delay('unknown'), await app.delay(quick, 1, { queue: 'side' })];
  expect(await unknown.explain()).toMatch('No live worker knows the task "unknown", since none is running');
  const worker = await app.work({ tasks: [quick], queues: ['default'] });
  await says(unknown, 'No live worker knows the task "unknown".');
  await says(elsewhere, 'Its queue "side" is not taken by any live worker that knows the task "quick".');
  await worker.stop();
  expect(await elsewhere.explain()).toMatch('since none is running');
});

test('its queue is paused, and then it has succeeded', async () => {
  const app = await workingApp([quick]);
  await app.queues.pause();
  const job = await app.delay(quick);
  expect(await job.explain()).toBe('Its queue "default" is paused.');
  await app.queues.resume();
  await says(job, 'It has succeeded.');
});

test('it is due at a time, and past that time the lack of a worker is the cause', async () => {
  const clock = { now: Date.UTC(2030, 0, 31, 9) };
  const app = await newApp({ wrap: (store) => onClock(store, clock) });
  const job = await app.delay(quick, 1, { in: '5m' });
  expect(await job.explain()).toBe('It is due at 2030-01-31T09:05:00Z, in 5 minutes.');
  clock.now += 301_000;
  expect(await job.explain()).toMatch('No live worker knows');
});

test('its next attempt is due, it has failed, or it was cancelled', async () => {
  const flaky = task({ name: 'flaky', retries: 1, backoff: () => '3h' }, () => Promise.reject(new Error('no')));
  const app = await workingApp([flaky]);
  const job = await app.delay(flaky);
  await says(job, like(/^An attempt has failed, and the next is due at .*Z, in 3 hours\.$/));
  await job.update({ at: 0 });
  await says(job, 'It has failed after 2 attempts, and runs again only if it is retried.');
  const later = await app.delay(flaky, 1, { in: '1h' });
  await later.cancel();
  expect(await later.explain()).toBe('It was cancelled, and runs only if it is retried.');
  expect(await rejectionOf(app.job('nobody').explain())).toMatchObject({ code: 'JOB_NOT_FOUND' });
});

test('it is behind a job of its group', () =>
  withBusy({}, {}, async (app) => {
    const [first, second, third] = await app.map('busy', [1, 2, 3], { group: 'note' });
    await says(first, 'It is running, in attempt 1.');
    const behind = ({ id }) => `It is behind job ${id} of "busy", which comes first in its group.`;
    expect([await second.explain(), await third.explain()]).toEqual([behind(first), behind(first)]);
    await first.cancel();
    await says(third, behind(second));
  }));

test('a failed job holds its group', async () => {
  const broken = task({ name: 'broken', retries: 0 }, () => Promise.reject(new Error('no')));
  const app = await workingApp([broken]);
  const [first, second] = await app.map(broken, [1, 2], { group: { name: 'note', onFailure: 'hold' } });
  await says(second, `Its group is held by job ${first.id} of "broken", which has failed: retry or delete that job.`);
  expect(await first.explain()).toMatch('holds its group until it is retried or deleted');
});

test.each([
  [{ concurrency: 1 }, 'The concurrency limit of "busy" is full: it allows 1 at a time.'],
  [
    { concurrency: { limit: 1, by: 'shop', name: 'api' } },
    'The concurrency limit of "api" is full: it allows 1 at a time for each shop.',
  ],
  [{ rateLimit: { limit: 1, per: '1h' } }, 'The rate limit of "busy" is full: it allows 1 start in 1 hour.'],
  [
    { cache: { version: '1' } },
    'Another job is computing the same result, which this one will then take from the cache.',
  ],
])('a limit is full, as an app without the task can tell: %j', async (options, sentence) => {
  const open = await sharedStorage();
  const [app, onlooker] = [await open(), await open()];
  await app.work({ tasks: [busy(options)] });
  await reaches(await app.delay('busy', { shop: 'a' }), 'running');
  const { id } = await app.delay('busy', { shop: 'a' });
  await says(onlooker.job(id), sentence).finally(() => app.jobs.cancel({ all: true }));
});

test('every worker is busy, even though its own key of a limit has room', () =>
  withBusy({ concurrency: { limit: 1, by: 'shop' } }, { concurrency: 1 }, async (app) => {
    await reaches(await app.delay('busy', { shop: 'a' }), 'running');
    const job = await app.delay('busy', { shop: 'b' });
    expect(await job.explain()).toBe('Every worker that knows "busy" is busy, so it waits for a free slot.');
  }));

test.each([{}, { rateLimit: { limit: 100, per: '1s' } }])('a RetryLater has paused the task: %j', async (options) => {
  const limited = task({ name: 'limited', ...options }, () => Promise.reject(new RetryLater('2h', { pause: true })));
  const app = await workingApp([limited]);
  const first = await app.delay(limited);
  await reaches(first, 'scheduled');
  await says(
    await app.delay(limited),
    like(/^A RetryLater has paused "limited" until .*, in (2 hours|120 minutes)\.$/),
  );
});

test('its batch has yet to fill', async () => {
  const index = batchTask({ name: 'index', size: 10, wait: '1h' }, () => {});
  const app = await workingApp([index]);
  await says(await app.delay(index, 1), 'It waits for a batch of 10 to fill, for at most 1 hour.');
});

test('a workflow waits for a signal, a sleep and a call', async () => {
  const open = gate();
  const child = task({ name: 'child' }, () => open);
  const order = eager({ name: 'order' }, async (_, ctx) => {
    await ctx.waitFor('approve');
    await Promise.all([ctx.call(child), ctx.sleep('3d')]);
  });
  const app = await workingApp([order, child]);
  const job = await app.delay(order);
  await says(job, 'It waits for the signal "approve".');
  await job.send('approve');
  await says(job, like(/^It waits for its call of "child" and a sleep to end, and wakes at .*, in 3 days\.$/));
  open.open();
  await says(job, like(/^It waits for a sleep to end, and/));
});

test('a workflow says why the call that it waits for is held up, at any depth', async () => {
  const inner = eager({ name: 'inner' }, (_, ctx) => ctx.call('ship'));
  const outer = eager({ name: 'outer' }, (_, ctx) => ctx.call(inner));
  const app = await workingApp([outer, inner]);
  const sentence =
    /^It waits for its call of "inner"\. As for job \S+ of "inner": .* No live worker knows the task "ship"\.$/;
  await says(await app.delay(outer), like(sentence));
});

import { memoryStore, task } from 'tidework';
import { forward } from 'tidework/client';
import { expect, test } from 'vitest';
import { badGateway, deviceOf, isTo, photoOf, queuedUp } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { onClock } from '../support/stores.js';
import { gate, reaches, resultsOf, upTo } from '../support/waiting.js';

async function openBoth({ after = 20, work = true, ...options } = {}) {
  const runs = [];
  const on = (place) =>
    task({ name: 'resize' }, (input, { subject }) => runs.push([place, input.size ?? input]) && subject);
  const served = await serve([on('server'), task({ name: 'other' }, () => {})]);
  const app = await deviceOf(served, ['resize', 'other'], { fallback: { tasks: ['resize'], after }, ...options });
  const startWorker = () => app.work({ tasks: [on('device')] });
  if (work) await startWorker();
  return { served, app, runs, startWorker };
}

const ranOn = async (job) => (await job.get()).ranOn;

test('a job runs on the server while that answers, and on the device while it does not', async () => {
  const { served, app, runs } = await openBoth({ after: 0 });
  const there = await app.delay('resize', 1);
  await there.result();
  served.intercept = badGateway;
  const here = await app.delay('resize', 2);
  expect([await here.result(), await ranOn(there), await ranOn(here)]).toEqual(['ada', 'server', 'device']);
  served.intercept = served.handler;
  await app.plugin.flush();
  expect(runs).toEqual([
    ['server', 1],
    ['device', 2],
  ]);
  expect((await served.app.jobs.list()).jobs).toHaveLength(1);
});

test('a job waits out its time, and one of another task waits for the server', async () => {
  const clock = { now: Date.now() };
  const { served, app, runs } = await openBoth({ after: '1m', store: onClock(memoryStore(), clock) });
  served.intercept = badGateway;
  const [job, other] = [await app.delay('resize', 1), await app.delay('other')];
  await app.plugin.flush();
  clock.now += 20_000;
  await app.plugin.flush();
  expect([runs, await ranOn(job)]).toEqual([[], undefined]);
  clock.now += 41_000;
  await app.plugin.flush();
  await job.result();
  expect([runs, (await other.get()).state]).toEqual([[['device', 1]], 'queued']);
});

test.for([
  ['its reply was lost', (served, request) => served.handler(request).then(badGateway)],
  ['its request may have been', badGateway],
])('a job never falls back if %s', async ([, answer]) => {
  const { served, app, runs } = await openBoth();
  let isDown = false;
  served.intercept = (request) => {
    if (isDown) return badGateway();
    isDown = isTo('/forwarded', request);
    return isDown ? answer(served, request) : served.handler(request);
  };
  const job = await app.delay('resize', 1);
  await expect.poll(() => isDown).toBe(true);
  await (await app.delay('resize', 2)).result();
  await reaches(job, 'queued');
  served.intercept = served.handler;
  await job.result();
  expect(runs.toSorted()).toEqual([
    ['device', 2],
    ['server', 1],
  ]);
});

test('a photo whose upload broke off falls back', async () => {
  const { served, app, runs } = await openBoth();
  served.intercept = (request) => (served.count('POST /uploads') > 1 ? badGateway() : served.handler(request));
  const job = await app.delay('resize', photoOf(2_000_000));
  await job.result();
  expect([runs, (await job.get()).upload]).toEqual([[['device', 2_000_000]], undefined]);
});

test('a job stays in the outbox until a worker here takes its task', async () => {
  const { served, app, runs, startWorker } = await openBoth({ after: 0, work: false });
  served.intercept = badGateway;
  const first = await app.delay('resize', 1);
  for (const _ of upTo(2)) await app.plugin.flush();
  served.intercept = served.handler;
  await first.result();
  served.intercept = badGateway;
  const second = await app.delay('resize', 2);
  await startWorker();
  await second.result();
  expect(runs).toEqual([
    ['server', 1],
    ['device', 2],
  ]);
});

test('a group falls back in order, up to a job that needs the server', async () => {
  const { served, app, runs } = await openBoth();
  served.intercept = badGateway;
  const calls = [['resize', 1], ['resize', 2], ['other'], ['resize', 3]];
  const jobs = await queuedUp(app, () =>
    Promise.all(calls.map(([name, input]) => app.delay(name, input, { group: 'g' }))),
  );
  await jobs[1].result();
  served.intercept = served.handler;
  await resultsOf(jobs);
  expect(runs).toEqual([
    ['device', 1],
    ['device', 2],
    ['server', 3],
  ]);
});

test('a job that has fallen back is not sent when the server returns before its retry', async () => {
  const [served, failed] = [await serve([task({ name: 'flaky' }, () => 'server')]), gate()];
  const flaky = task({ name: 'flaky', retries: 1, backoff: 0 }, (_, { attempt }) =>
    attempt > 1 ? 'device' : failed.then(() => Promise.reject(new Error('once'))),
  );
  served.intercept = badGateway;
  const app = await deviceOf(served, [flaky], { fallback: { tasks: [flaky], after: 0 } });
  const worker = await app.work({ tasks: [flaky] });
  const job = await app.delay(flaky);
  await expect.poll(() => job.get()).toMatchObject({ state: 'running', ranOn: 'device' });
  const stopped = worker.stop();
  failed.open();
  await stopped;
  served.intercept = served.handler;
  await app.plugin.flush();
  await app.work({ tasks: [flaky] });
  expect(await job.result()).toBe('device');
});

test.for([
  [{ tasks: ['b'], after: 1 }, 'Add it to "tasks"'],
  [{ tasks: ['a'] }, 'needs "after"'],
])('the fallback %j is refused', async ([fallback, message]) => {
  const to = (await serve([], { work: false })).client();
  expect(() => forward({ to, tasks: ['a'], fallback })).toThrow(message);
});

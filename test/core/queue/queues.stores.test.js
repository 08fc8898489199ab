import { createApp, task } from 'tidework';
import { expect, test } from 'vitest';
import { newStorage } from '#store';
import { newApp, sharedStorage, workingApp } from '../../support/apps.js';
import { opened } from '../../support/closing.js';
import { gate, reaches, stateOf, upTo } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const mail = task({ name: 'mail', queue: 'out/going', tags: ['email'] }, (input) => input);

async function inputsOf(app, filter) {
  const inputs = [];
  let cursor;
  do {
    const page = await app.jobs.list({ limit: 3, ...filter, cursor });
    inputs.push(...page.jobs.map(({ input }) => input));
    cursor = page.cursor;
  } while (cursor);
  return inputs;
}

test('lists are newest first, in pages, by state, task, queue and tag', async () => {
  const app = await newApp();
  for (const n of upTo(10))
    await (n % 2 ? mail : echo).delay(n, { tags: n < 4 ? ['early'] : [], in: n === 9 ? '1h' : 0 });
  await (await app.work({ tasks: [mail] })).drain();

  expect(await inputsOf(app)).toEqual(upTo(10).reverse());
  expect(await inputsOf(app, { state: 'succeeded' })).toEqual([7, 5, 3, 1]);
  expect(await inputsOf(app, { state: ['scheduled', 'queued'] })).toEqual([9, 8, 6, 4, 2, 0]);
  expect(await inputsOf(app, { task: 'echo' })).toEqual([8, 6, 4, 2, 0]);
  expect(await inputsOf(app, { queue: 'out/going' })).toEqual([9, 7, 5, 3, 1]);
  expect(await inputsOf(app, { tag: 'email' })).toEqual([9, 7, 5, 3, 1]);
  expect(await inputsOf(app, { tag: 'early', state: 'queued' })).toEqual([2, 0]);
  expect(await inputsOf(app, { task: 'ech' })).toEqual([]);
  expect(await app.jobs.counts()).toEqual({
    scheduled: 1,
    queued: 5,
    running: 0,
    waiting: 0,
    succeeded: 4,
    failed: 0,
    cancelled: 0,
  });
  expect(await app.jobs.counts({ task: 'mail' })).toMatchObject({ scheduled: 1, queued: 0, succeeded: 4 });
});

test('a paused queue holds its jobs for every worker until it is resumed', async () => {
  const open = await sharedStorage();
  const [admin, runner] = [await open(), await open()];
  const worker = await runner.work({ tasks: [echo, mail] });
  await admin.queues.pause('out/going');
  const jobs = [await admin.delay(mail, 1), await admin.delay(echo, 2)];
  await worker.drain();
  expect(await Promise.all(jobs.map(stateOf))).toEqual(['queued', 'succeeded']);
  expect(await runner.queues.list()).toMatchObject([
    { name: 'default', paused: false, size: 0 },
    { name: 'out/going', paused: true, size: 1 },
  ]);
  await admin.queues.resume('out/going');
  expect(await jobs[0].result()).toBe(1);
});

test('clear cancels what waits in one queue, and leaves running jobs alone', async () => {
  const finish = gate();
  const slow = task({ name: 'slow' }, () => finish);
  const app = await workingApp([slow]);
  const running = await slow.delay();
  await reaches(running, 'running');
  await Promise.all([echo.map(upTo(600)), echo.delay(1, { in: '1h' }), mail.delay(1)]);
  expect(await app.queues.size('default')).toBe(601);
  expect(await app.queues.clear('default')).toBe(601);
  expect(await app.jobs.counts()).toMatchObject({ cancelled: 601, queued: 1, running: 1 });
  finish.open('done');
  expect(await running.result()).toBe('done');
});

test('a worker takes only from its queues', async () => {
  const app = await workingApp([echo, mail], { queues: ['out/going'] });
  const jobs = [await echo.delay(1), await mail.delay(2)];
  await app.worker.drain();
  expect(await Promise.all(jobs.map(stateOf))).toEqual(['queued', 'succeeded']);
});

test('retention removes every record of a job, and only when its keep is over', async () => {
  const store = (await newStorage())();
  const keep = { succeeded: 1 };
  const brief = task({ name: 'brief', keep, tags: ['t'] }, (text, { log }) => {
    log(text);
    return text || Promise.reject(new Error('empty'));
  });
  const app = await opened(createApp, { store });
  const worker = await app.work({ tasks: [brief] });
  const records = async () => (await store.read([{ kind: 'count', index: 'id', from: ' ', to: '~' }])).answers[0];
  const kept = [await brief.delay(''), await brief.delay('x', { keep: '1d' })];
  await worker.drain();
  const before = await records();

  await reaches(await brief.delay('x'.repeat(5000)), undefined);
  expect(await records()).toBe(before);
  expect(await Promise.all(kept.map(stateOf))).toEqual(['failed', 'succeeded']);
});

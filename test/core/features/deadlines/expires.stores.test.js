import { ExpiredError, eager, task } from 'tidework';
import { expect, test } from 'vitest';
import { recordsOf } from '../../../support/stores.js';
import { reaches, rejectionOf, stateOf, upTo } from '../../../support/waiting.js';
import { probe, stage } from '../../../support/workflows.js';

const MINUTE = 60_000;

test('a job that has not started in time fails unrun, counted from when it was due', async () => {
  const [code, failed] = [probe('code', { expires: '1m' }), probe('failed')];
  const { app, clock, stop, deploy, drain } = await stage(() => [code.task, failed.task]);
  await stop();
  const late = await app.delay(code.task, 'late');
  const byName = await app.delay('code', 'by name');
  await app.delay(code.task, 'patient', { expires: '1h' });
  await app.delay(code.task, 'due later', { in: '90s' });
  const overdue = await app.delay(code.task, 'overdue', { at: clock.now - 60 * MINUTE, expires: '1h' });
  clock.now += 2 * MINUTE;
  await deploy();
  await drain();
  expect(code.ran).toEqual(['patient', 'due later']);
  for (const job of [late, byName, overdue])
    expect((await rejectionOf(job.result())).cause).toBeInstanceOf(ExpiredError);

  await late.retry();
  expect(await late.result()).toBe('late');
  expect((await recordsOf(app)).filter(({ id }) => id.includes('/deadline/'))).toEqual([]);
});

test('one that no claim comes to fails all the same, with its follow-up', async () => {
  const failed = probe('failed');
  const code = probe('code', { expires: '1m', onFailure: failed.task, queue: 'paused' });
  const unserved = task({ name: 'unserved', expires: '1m', onFailure: failed.task }, () => {});
  const { app, clock } = await stage(() => [code.task, failed.task]);
  await app.queues.pause('paused');
  const jobs = [...(await app.map(code.task, upTo(600))), await app.delay(unserved)];
  clock.now += 2 * MINUTE;
  await expect.poll(() => failed.ran.length).toBe(601);
  expect([code.ran, await stateOf(jobs.at(-1))]).toEqual([[], 'failed']);
  expect(failed.ran[0].error).toBeInstanceOf(ExpiredError);
});

test('it gives up its place in a group, its unique key and its wait for a limit', async () => {
  const code = probe('code', { concurrency: 1 });
  const { app, clock } = await stage(() => [code.task]);
  const first = code.hold('first');
  await reaches(await app.delay(code.task, 'first', { group: 'g' }), 'running');
  const late = [
    await app.delay(code.task, 'late', { group: 'g', unique: 'k', expires: '1s' }),
    await app.delay(code.task, 'blocked', { expires: '1s' }),
  ];
  const last = await app.delay(code.task, 'last', { group: 'g' });
  clock.now += 2000;
  for (const job of late) await reaches(job, 'failed');
  expect((await app.delay(code.task, 'again', { unique: 'k', in: '1h' })).id).not.toBe(late[0].id);
  first.open();
  await last.result();
  expect(code.ran).toEqual(['first', 'last']);
});

test('a job that has started never expires, in a retry or in a wait', async () => {
  const flaky = probe('flaky', { expires: '1s', retries: 1, backoff: () => '1h' });
  const sleeper = eager({ name: 'sleeper', expires: '1s' }, (_, ctx) => ctx.sleep('1h').then(() => 'woke'));
  const { app, advance, drain } = await stage(() => [flaky.task, sleeper]);
  flaky.failing.add(1);
  const jobs = [await app.delay(flaky.task, 1), await app.delay(sleeper)];
  await drain();
  flaky.failing.clear();
  await advance(120 * MINUTE);
  expect([await jobs[0].result(), await jobs[1].result()]).toEqual([1, 'woke']);
});

test('a workflow catches the expiry of its call', async () => {
  const asks = eager({ name: 'asks' }, (_, ctx) =>
    ctx.call('unserved', 1, { expires: '1s' }).catch(({ cause }) => cause.code),
  );
  const { app, clock } = await stage(() => [asks]);
  const job = await app.delay(asks);
  await reaches(job, 'waiting');
  clock.now += 5000;
  expect(await job.result()).toBe('EXPIRED');
});

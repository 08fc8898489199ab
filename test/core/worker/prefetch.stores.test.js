// Once a task has proved quick, a worker claims its jobs ahead without rewriting them. None of that may show.
import { task } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage, workingApp } from '../../support/apps.js';
import { altered, faultyLink } from '../../support/stores.js';
import { collect, gate, reaches, resultsOf, untilAborted, upTo } from '../../support/waiting.js';

/** Quick, but for the input `special`. */
const mostlyQuick = (special) => task({ name: 'quick' }, (input, ctx) => (input === 'special' ? special(ctx) : input));
const inputs = [...upTo(60), 'special', ...upTo(20)];

test('competing workers run each quick job once, and report each start', async () => {
  const runs = [];
  const quick = task({ name: 'quick' }, (n) => void runs.push(n));
  const open = await sharedStorage();
  const apps = [await open(), await open(), await open()];
  const events = apps.map((app) => collect(app.events$));
  const jobs = await apps[0].map(quick, upTo(1200));
  await Promise.all(apps.map((app) => app.work({ tasks: [quick], concurrency: 1 })));
  await resultsOf(jobs);
  expect(runs.sort((a, b) => a - b)).toEqual(upTo(1200));
  const started = events.flatMap(({ values }) => values).filter(({ type }) => type === 'started');
  expect(new Set(started.map(({ id }) => id)).size).toBe(1200);
});

test('a job that turns out slow is shown as running, and can be cancelled', async () => {
  const aborted = gate();
  const quick = mostlyQuick(({ signal }) => untilAborted(signal).catch(aborted.open));
  await workingApp([quick], { concurrency: 1 });
  const jobs = await quick.map(inputs);
  await expect.poll(() => jobs[60].get()).toMatchObject({ state: 'running', attempts: [{ number: 1 }] });
  await jobs[60].cancel();
  expect([(await aborted).code, await resultsOf(jobs.slice(61))]).toEqual(['JOB_CANCELLED', upTo(20)]);
});

test('a job that is cancelled as it starts stays cancelled', async () => {
  const quick = mostlyQuick(({ id }) => app.job(id).cancel());
  const app = await workingApp([quick], { concurrency: 1 });
  const jobs = await quick.map(inputs);
  await app.worker.drain();
  expect(await jobs[60].get()).toMatchObject({ state: 'cancelled', result: undefined });
});

test('a quick job can start a child', async () => {
  const quick = mostlyQuick((ctx) => ctx.delay('quick', 'child'));
  const app = await workingApp([quick], { concurrency: 1 });
  const { id } = await (await quick.map(inputs))[60].result();
  expect(await app.job(id).result()).toBe('child');
});

test("a dead worker's quick jobs count as interrupted, and its late results are refused", async () => {
  const link = faultyLink();
  const stale = mostlyQuick(() => {
    link.down = true;
    return 'stale';
  });
  const open = await sharedStorage();
  const [cutOff, other] = [await open({ wrap: link.wrap }), await open({ wrap: altered })];
  const special = (await other.map('quick', inputs))[60];
  const worker = await cutOff.work({ tasks: [stale], concurrency: 1, lease: 200 });
  await expect.poll(() => link.down).toBe(true);
  const fresh = gate();
  await other.work({ tasks: [mostlyQuick(() => fresh)] });
  await expect.poll(() => special.get()).toMatchObject({ state: 'running', interruptions: 1 });
  link.down = false;
  await worker.drain();
  await reaches(special, 'running');
  fresh.open('fresh');
  expect(await special.result()).toBe('fresh');
});

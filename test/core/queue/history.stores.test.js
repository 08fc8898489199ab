import { eager, task, workflow } from 'tidework';
import { expect, test } from 'vitest';
import { workingApp } from '../../support/apps.js';
import { reaches } from '../../support/waiting.js';

const odd = task({ name: 'odd' }, (n) => (n % 2 ? n : Promise.reject(new Error('even'))));

test("a run's history tells each step and how it stands", async () => {
  const tour = eager({ name: 'tour' }, async (_, ctx) => {
    await ctx.step('pack', () => 1);
    await ctx.call(odd, 2).catch(() => {});
    await ctx.map(odd, [1, 2, 3], { minSuccessRatio: 0.5 });
    await ctx.sleep(1);
    await ctx.waitFor('go');
    await ctx.waitFor('never');
  });
  const app = await workingApp([odd, tour]);
  const job = await app.delay(tour);
  await job.send('go');
  const told = async () => (await job.history()).steps.map(({ kind, name, state }) => `${kind} ${name}: ${state}`);
  await expect.poll(async () => (await told()).at(-1)).toBe('waitFor never: waiting');
  await job.cancel();
  await reaches(job, 'cancelled');
  expect(await told()).toEqual([
    'step pack: succeeded',
    'call odd: failed',
    'map odd: succeeded',
    'sleep : succeeded',
    'waitFor go: succeeded',
    'waitFor never: cancelled',
  ]);
  const { key, items } = (await job.history()).steps[2];
  expect(items).toEqual({ total: 3, succeeded: 2, failed: 1 });
  expect((await app.jobs.list({ parent: job.id })).jobs.filter(({ step }) => step === key)).toHaveLength(3);
});

test("a graph's history has the graph, and names its nodes", async () => {
  const pair = workflow({ name: 'pair' }, (n, flow) => flow.call(odd, flow.call(odd, n), { name: 'again' }));
  const app = await workingApp([odd, pair]);
  const job = await app.delay(pair, 1);
  await job.result();
  expect(await job.history()).toMatchObject({ graph: pair.graph(), steps: [{ node: 'odd' }, { node: 'again' }] });
});

import { eager, task, workflow } from 'tidework';
import { expect, test } from 'vitest';
import { newApp } from '../../../support/apps.js';
import { reaches, rejectionOf, resultsOf } from '../../../support/waiting.js';

function counter(name) {
  let runs = 0;
  return task({ name, cache: true }, () => ++runs);
}

async function setUp(...tasks) {
  const app = await newApp({ version: '1' });
  await app.work({ tasks });
  return { app, run: async (...call) => (await app.delay(...call)).result() };
}

test('refresh computes anew and replaces the entry, for the job and all that it calls', async () => {
  const count = counter('count');
  const inner = eager({ name: 'inner' }, (input, ctx) => ctx.call(count, input));
  const outer = eager({ name: 'outer', cache: true }, (input, ctx) => ctx.call(inner, input));
  const { app, run } = await setUp(count, inner, outer);
  const refresh = { cache: 'refresh' };
  expect([await run(count, 'a'), await run(count, 'a', refresh), await run(count, 'a')]).toEqual([1, 2, 2]);
  expect([await run(outer, 'a'), await run(outer, 'a', refresh)]).toEqual([2, 3]);
  expect([await run(outer, 'a'), await run(count, 'a')]).toEqual([3, 3]);
  await expect(app.delay(count, 'a', { cache: true })).rejects.toThrow('"refresh"');
});

test.for([
  ['an eager workflow', (step) => eager({ name: 'flow', cache: true }, (input, ctx) => ctx.call(step, input))],
  ['a graph', (step) => workflow({ name: 'flow', cache: true }, (input, flow) => flow.call(step, input))],
])('%s that is cached calls nothing the second time, and keeps no failure', async ([, define]) => {
  let runs = 0;
  const step = task({ name: 'step' }, () => (++runs === 1 ? Promise.reject(new Error('no')) : runs));
  const flow = define(step);
  const { app, run } = await setUp(step, flow);
  await rejectionOf(run(flow, 'a'));
  expect([await run(flow, 'a'), await run(flow, 'b'), await run(flow, 'a')]).toEqual([2, 3, 2]);
  expect((await app.jobs.list({ limit: 1 })).jobs).toMatchObject([{ task: 'flow', cached: true }]);
  expect([await app.cache.clear('flow'), await run(flow, 'a')]).toEqual([2, 4]);
});

test('a run under way goes on to its own end, and is cached under the input that it began with', async () => {
  const flow = eager({ name: 'flow', cache: true }, async (round, ctx) =>
    round === 0 ? ctx.continueAsNew(1) : ctx.waitFor('answer'),
  );
  const { app, run } = await setUp(flow);
  const twins = await app.map(flow, [0, 0]);
  for (const twin of twins) await reaches(twin, 'waiting');
  for (const [at, twin] of twins.entries()) await twin.send('answer', at).then(() => twin.result());
  expect([await resultsOf(twins), await run(flow, 0)]).toEqual([[0, 1], 1]);
  await reaches(await app.delay(flow, 1), 'waiting');
});

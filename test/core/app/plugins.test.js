import { createApp, eager, memoryResults, memoryStore, schedulesIn, task } from 'tidework';
import { createTestApp, pluginSuite } from 'tidework/testing';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../../support/closing.js';
import { rejectionOf } from '../../support/waiting.js';

const double = task({ name: 'double' }, (n) => n * 2);
const plugin = (name, rest) => ({ name, version: '1.0.0', ...rest });
const open = (plugins, options) => opened(createApp, { plugins, ...options });

function recording() {
  const calls = [];
  const make = (name, rest) =>
    plugin(name, { start: () => void calls.push(`+${name}`), stop: () => void calls.push(`-${name}`), ...rest });
  return [calls, make];
}

test('plugins start after those that they require, and stop in reverse', async () => {
  const [calls, make] = recording();
  const app = await open([make('c', { requires: ['b'] }), make('b', { requires: ['a'] }), make('d'), make('a')]);
  expect(app.plugins.list().map(({ name }) => name)).toEqual(['a', 'b', 'c', 'd']);
  await app.close();
  expect(calls.join(' ')).toBe('+a +b +c +d -d -c -b -a');
});

test('a failed start stops those already started, and leaves no app open', async () => {
  const [calls, make] = recording();
  const broken = make('c', { start: () => Promise.reject(new Error('no luck')) });
  await expect(createApp({ plugins: [make('a'), make('b'), broken, make('d')] })).rejects.toMatchObject({
    code: 'PLUGIN',
    plugin: 'c',
    message: 'The plugin "c" could not start: no luck',
  });
  expect(calls.join(' ')).toBe('+a +b -b -a');
  await expect(double.delay(1)).rejects.toThrow('no app is open');
});

const stores = { same: memoryStore };

test.for([
  [[plugin('a', { requires: ['b'] })], '"a" requires "b", which is not among'],
  [[plugin('a', { requires: ['b'] }), plugin('b', { requires: ['a'] })], '"a" requires itself: a → b → a'],
  [
    [[plugin('a', { config: z.object({ level: z.number() }) }), { level: 'x' }]],
    '"a" has a bad setting: settings.level',
  ],
  [[[plugin('a'), { level: 1 }]], '"a" takes no settings'],
  [[plugin('a'), plugin('a')], '"a" is given twice'],
  [[plugin('a', { provides: { stores } }), plugin('b', { provides: { stores } })], '"b" provides "same" in stores'],
  [[plugin('a', { provides: { midleware() {} } })], /"a" is malformed.*Did you mean "middleware"/],
  [[{ name: 'a' }], '"a" is malformed. Its version'],
  [[plugin('a', { provides: { extensions: { nowhere: [1] } } })], '"a" extends "nowhere"'],
  [['./a.ts'], 'Only Node can load a plugin by its name'],
])('a wrong set of plugins is refused before any starts: %#', async ([plugins, message]) => {
  const [calls, make] = recording();
  await expect(createApp({ plugins: [make('first'), ...plugins] })).rejects.toThrow(message);
  expect(calls).toEqual([]);
});

test('a plugin provides a store and backends by scheme, made with its settings', async () => {
  const made = [];
  const by = (make) => ({ mine: (url, { region }) => made.push(`${url} ${region}`) && make() });
  const provides = {
    stores: by(memoryStore),
    results: by(memoryResults),
    schedules: by(() => schedulesIn(memoryStore())),
  };
  const mine = plugin('mine', { provides, config: z.object({ region: z.string().default('north') }) });
  const app = await open([mine], { store: 'mine:a', results: 'mine:b', schedules: 'MINE:c' });
  await app.work({ tasks: [double] });
  expect(await (await app.delay(double, 2)).result()).toBe(4);
  expect(made).toEqual(['mine:a north', 'mine:b north', 'MINE:c north']);
  await expect(app.plugins.stop('mine')).rejects.toThrow('storage that this app is using');
});

test('middleware wraps handlers, and can be added and stopped under a running worker', async () => {
  const wrapping = (name, rest) =>
    plugin(name, { provides: { middleware: async (_, next) => `${name}(${await next()})` }, ...rest });
  const app = await open([wrapping('outer')]);
  await app.work({ tasks: [double] });
  const run = async () => (await app.delay(double, 1)).result();
  await app.plugins.add(wrapping('inner', { requires: ['outer'] }));
  expect(await run()).toBe('outer(inner(2))');
  await expect(app.plugins.stop('outer')).rejects.toThrow('is required by "inner"');
  await app.plugins.stop('inner');
  expect(await run()).toBe('outer(2)');
});

test("middleware cannot swallow a workflow's wait, and its baggage reaches the children", async () => {
  const seen = [];
  const middleware = ({ task, baggage }, next) => {
    if (task === 'double') seen.push(baggage);
    return next({ baggage: { by: task } }).catch(() => 'swallowed');
  };
  const hooks = { onEnqueue: ({ task }) => ({ from: task }) };
  const twice = eager({ name: 'twice' }, async (n, ctx) => ctx.call(double, await ctx.call(double, n)));
  const app = await open([plugin('a', { provides: { middleware, hooks } })]);
  await app.work({ tasks: [double, twice] });
  expect(await (await app.delay(twice, 3)).result()).toBe(12);
  expect(seen).toEqual(Array(2).fill({ from: 'twice', by: 'twice' }));
});

test('a hook that throws harms no job, and is logged once', async () => {
  const fail = () => {
    throw new Error('oops');
  };
  const hooks = { onEnqueue: fail, onEvent: async () => fail(), onAttempt: fail };
  const app = await open([plugin('clumsy', { provides: { hooks } })]);
  await app.work({ tasks: [double] });
  for (const n of [1, 2]) expect(await (await app.delay(double, n)).result()).toBe(n * 2);
  expect(app.logged.map((line) => line.split(' ')[0]).sort()).toEqual(['onAttempt', 'onEnqueue', 'onEvent']);
});

test('onAttempt counts a wait from when the job fell due', async () => {
  const attempts = [];
  const flaky = task({ name: 'flaky', retries: 1, backoff: '1m' }, () => Promise.reject(new Error('no')));
  const plugins = [plugin('a', { provides: { hooks: { onAttempt: (attempt) => attempts.push(attempt) } } })];
  const app = await createTestApp({ plugins, now: 0 });
  onTestFinished(() => app.close());
  await app.delay(flaky, undefined, { in: '10s' });
  await app.advance('15s');
  await app.work({ tasks: [flaky] });
  await app.advance('1h');
  expect(attempts).toMatchObject([
    { outcome: 'retrying', queuedAt: 10_000, startedAt: 15_000 },
    { outcome: 'failed', queuedAt: 75_000, startedAt: 75_000 },
  ]);
});

test('plugins provide types, agents, metrics and extensions', async () => {
  class Tide {}
  let context;
  const types = [{ name: 'plugin-tide', class: Tide, encode: () => 0, decode: () => new Tide() }];
  const agents = [task({ name: 'isTide' }, (value) => value instanceof Tide)];
  const metric = { name: 'tides', help: 'Tides.', type: 'gauge', samples: [{ value: 2 }] };
  const app = await open([
    plugin('host', { provides: { points: ['colours'] }, start: (given) => (context = given) }),
    plugin('guest', { provides: { types, agents, metrics: () => [metric], extensions: { colours: ['teal'] } } }),
  ]);
  await app.work({ tasks: [double] });
  expect(await (await app.delay('isTide', new Tide())).result()).toBe(true);
  expect([context.app, context.extensions('colours'), await context.metrics()]).toEqual([app, ['teal'], [metric]]);
  await app.plugins.stop('guest');
  expect(context.extensions('colours')).toEqual([]);
});

test("a task module's plugins wrap its handlers in this thread too, until the worker stops", async () => {
  const [calls, make] = recording();
  const plugins = [make('beside', { provides: { middleware: async (_, next) => (await next()) + 1 } })];
  const app = await open();
  const worker = await app.work({ tasks: { double, plugins } });
  expect(await (await app.delay(double, 2)).result()).toBe(5);
  await worker.stop();
  expect(calls).toEqual(['+beside', '-beside']);
});

test('the suite fails a plugin that loses results, or cannot stop', async () => {
  const failureOf = async (rest) => (await rejectionOf((await pluginSuite(plugin('a', rest)))[0].run())).message;
  expect(await failureOf({ provides: { middleware: async (_, next) => void next() } })).toContain(
    'the result of a job',
  );
  expect(await failureOf({ stop: () => Promise.reject(new Error('stuck')) })).toContain('stuck');
});

import { describeTask, eager, launchPlan, task, taskRef, workflow, workflowBuilder } from 'tidework';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { intercept, regression, slope, square } from '../../../../examples/workflows/tasks.ts';

const build = (body, options) => () => workflow({ name: 'graph', ...options }, body);

test.for([
  ['arithmetic', (input) => input.n + 1],
  ['a template string', (input) => `${input.n}`],
  ['a comparison', (input, flow) => flow.call(square, input) > 2],
  ['await', async (input) => await input],
  ['a method', (input) => input.items.map(String)],
  ['a loop', (input) => [...input]],
  ['a spread', (input) => ({ ...input })],
  ['JSON', (input) => JSON.stringify(input)],
])('using a reference in %s points to the ways out', ([, body]) => {
  expect(build(body)).toThrow(/is a reference.*flow\.when.*dynamic or eager/);
});

test.for([
  [
    'there is a cycle among "a", "b"',
    (_, flow) => flow.call(square, flow.call(square, 1, { name: 'a', after: 'b' }), { name: 'b' }),
  ],
  ['Two nodes are named "a"', (_, flow) => [1, 2].map((n) => flow.call(square, n, { name: 'a' }))],
  ['the input "y" of the node "slope" is unbound', (input, flow) => flow.call(slope, { x: input.x })],
  [
    'uses the input "z", which it does not have',
    (input, flow) => flow.call(square, input.z),
    { input: z.object({ x: z.number() }) },
  ],
  ['comes after "nobody"', (_, flow) => flow.call(square, 1, { after: 'nobody' })],
  [
    'runs in only one branch',
    (input, flow) => [flow.when(input, () => flow.call(square, 1, { name: 'a' })), flow.sleep(1, { after: 'a' })],
  ],
  ['a function that adds its nodes', (input, flow) => flow.when(input, flow.call(square, 1))],
  ['Did you mean "after"?', (_, flow) => flow.call(square, 1, { aftre: 'a' })],
  ['from another graph', (input) => build((_, flow) => flow.call(square, input))()],
  ['has no option "rateLimit"', () => 1, { rateLimit: { limit: 1, per: '1s' } }],
])('a graph is refused when it is built: %s', ([cause, body, options]) => {
  expect(build(body, options)).toThrow(cause);
});

test('the builder and the function form give the same JSON, and the same answer', async () => {
  const builder = workflowBuilder('regression');
  const [x, y] = [builder.addInput('x'), builder.addInput('y', z.array(z.number()).default([7, 4, -2]))];
  expect(builder.ready()).toBe(false);
  const m = builder.addNode(slope, { x, y });
  builder.addOutput('slope', m);
  builder.addOutput('intercept', builder.addNode(intercept, { x, y, slope: m }));
  const built = builder.build();
  expect([builder.ready(), JSON.stringify(built.graph())]).toEqual([true, JSON.stringify(regression.graph())]);
  expect(JSON.parse(JSON.stringify(built.graph()))).toStrictEqual(built.graph());
  expect(await built.run({ x: [-3, 0, 3] })).toEqual({ slope: -1.5, intercept: 3 });
  await expect(built.run({})).rejects.toThrow('input.x: Required');
  expect(describeTask(built).input).toMatchObject({ required: ['x'], properties: { y: { default: [7, 4, -2] } } });

  builder.addInput('unused');
  expect(() => builder.build()).toThrow('its input "unused" is unbound');
});

test('a graph is drawn as Mermaid, with names as text', () => {
  const drawn = workflow({ name: 'drawn', teardown: square }, (input, flow) =>
    flow.when(input.ok, () => flow.map(square, input.items, { name: 'a"]<b>' })),
  );
  expect(drawn.mermaid().split('\n  ')).toEqual([
    ...['flowchart TD', 'input([input])', 'n0[["a#34;#93;#60;b#62;"]]', 'n1{"when"}', 'output([output])'],
    ...[
      'input --> n0',
      'n1 -.->|yes| n0',
      'input --> n1',
      'n0 --> output',
      'n1 --> output',
      'output -.-> teardown[/"square"/]',
    ],
  ]);
});

test('descriptions, defaults and field metadata come out as JSON Schema, less what a plan fixes', () => {
  const input = z.object({
    team: z.string().describe('Whose'),
    days: z.number().default(7).meta({ order: 2 }),
    at: z.date(),
  });
  const report = eager({ name: 'report', description: 'Sums up', input, output: z.number() }, () => 1);
  expect(describeTask(report)).toMatchObject({
    ...{ name: 'report', description: 'Sums up', kind: 'workflow', output: { type: 'number' } },
    input: { required: ['team', 'at'], properties: { team: { description: 'Whose' }, days: { default: 7, order: 2 } } },
  });
  const { properties, required } = describeTask(
    launchPlan(report, { name: 'plan', defaults: { team: 'sales' }, fixed: { days: 1 } }),
  ).input;
  expect([Object.keys(properties), properties.team.default, required]).toEqual([['team', 'at'], 'sales', ['at']]);
  expect(describeTask(task({ name: 'bare' }, () => {})).input).toBeUndefined();
});

test('run() sleeps, continues and cleans up in memory, and says what it cannot do', async () => {
  const run = (body, options) => eager({ name: 'inPlace' }, body).run(2, options);
  expect(await run((n, ctx) => (n > 0 ? ctx.sleep(1).then(() => ctx.continueAsNew(n - 1)) : 'done'))).toBe('done');
  expect(await run((_, ctx) => Promise.race([ctx.sleep('1d'), ctx.step('s', () => 'step')]))).toBe('step');
  const lateCatch = async (_, ctx) => {
    const failing = ctx.step('s', () => Promise.reject(new Error('early')));
    await ctx.sleep(5);
    return failing.catch(({ message }) => message);
  };
  expect(await run(lateCatch)).toBe('early');
  await expect(run((_, ctx) => ctx.waitFor('go'))).rejects.toThrow('Start the workflow with delay()');
  await expect(run((_, ctx) => ctx.call(taskRef('far')))).rejects.toThrow('no handler for "far"');
});

test('a comparison that throws fails the run, and a plan with a one-off schedule is refused', async () => {
  const compare = build((_, flow) =>
    flow.when([flow.call(task({ name: 'bare' }, () => Object.create(null))), '<', 1], () => 1),
  )();
  await expect(compare.run()).rejects.toBeInstanceOf(TypeError);
  expect(() => launchPlan(square, { name: 'plan', schedule: { in: '1h' } })).toThrow('would run at every start');
});

test.for([(input) => new Map([['id', input.id]]), (input) => new Set([{ id: input.id }])])(
  'a reference inside a Map or a Set is refused as the graph is built (%#)',
  (wrap) => expect(build((input) => wrap(input))).toThrow('cannot sit inside a Map or a Set'),
);

test('a plan with a schedule is refused unless its presets make a whole input', () => {
  const report = task({ name: 'report', input: z.object({ team: z.string(), days: z.number() }) }, () => {});
  const plan = (defaults) => () => launchPlan(report, { name: 'plan', defaults, schedule: { interval: '1h' } });
  expect(plan({ team: 'sales' })).toThrow('Cannot schedule "plan": input.days');
  expect(plan({ team: 'sales', days: 7 })).not.toThrow();
});

test('a graph stringifies whatever its constants, and keeps them as they were given', () => {
  const keep = task({ name: 'keep' }, (input) => input);
  const constants = { small: 7n, large: 2n ** 70n, rates: new Map([['eur', 1n]]) };
  const graph = workflow({ name: 'constants' }, (_, { call }) => [
    call(keep.partial({ id: 1n }), constants),
    3n,
  ]).graph();
  const { nodes, outputs } = JSON.parse(JSON.stringify(graph));
  const value = { small: 7, large: '1180591620717411303424', rates: { eur: 1 } };
  expect([nodes[0].input, nodes[0].bound, outputs.array[1]]).toEqual([{ value }, { id: 1 }, { value: 3 }]);
  expect(JSON.parse(JSON.stringify(graph.nodes))).toEqual(nodes);
  expect(graph.nodes[0].input.value).toStrictEqual(constants);
});

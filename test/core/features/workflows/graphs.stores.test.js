import { dynamic, launchPlan, task, workflow } from 'tidework';
import { expect, test } from 'vitest';
import { workingApp } from '../../../support/apps.js';
import { gate, reaches, rejectionOf, stateOf, upTo } from '../../../support/waiting.js';
import { probe, stage } from '../../../support/workflows.js';

const graph = (body, options) => workflow({ name: 'graph', ...options }, body);

test('independent nodes run in parallel, and after orders those that share no data', async () => {
  const node = probe();
  const holds = ['a', 'b'].map(node.hold);
  const subject = graph((_, flow) => {
    const [a, b] = [flow.call(node.task, 'a'), flow.call(node.task, 'b', { name: 'bee', queue: 'other' })];
    return [flow.call(node.task, 'c', { after: [a, 'bee'] }), { b, constant: new Date(1) }];
  });
  const app = await workingApp([subject, node.task]);
  const job = await subject.delay();
  await expect.poll(() => node.ran.toSorted()).toEqual(['a', 'b']);
  holds[0].open();
  await expect.poll(() => app.jobs.counts()).toMatchObject({ succeeded: 1, waiting: 1, running: 1 });
  expect([node.ran.length, (await app.jobs.counts({ queue: 'other' })).running]).toEqual([2, 1]);
  holds[1].open();
  expect(await job.result()).toEqual(['c', { b: 'b', constant: new Date(1) }]);
});

test.for([
  [{ n: 500, vip: true }, 'vip'],
  [{ n: 500, vip: false }, 'large'],
  [{ n: 5 }, 'small'],
])('flow.when runs only the branch taken: %j', async ([input, taken]) => {
  const node = probe();
  const subject = graph(({ n, vip }, flow) => {
    const call = (name) => () => flow.call(node.task, name);
    return flow.call(
      node.task,
      flow.when([n, '>', 100], () => flow.when(vip, call('vip'), call('large')), call('small')),
    );
  });
  await workingApp([subject, node.task]);
  expect([await (await subject.delay(input)).result(), await subject.run(input), node.ran]).toEqual([
    taken,
    taken,
    Array(4).fill(taken),
  ]);
});

test('flow.map keeps order, and leaves null where an item may fail', async () => {
  const node = probe();
  node.failing.add(1);
  const subject = graph((items, flow) => flow.map(node.task, items, { concurrency: 2, minSuccessRatio: 0.5 }));
  await workingApp([subject, node.task]);
  expect([await (await subject.delay(upTo(4))).result(), await subject.run(upTo(4))]).toEqual(
    Array(2).fill([0, null, 2, 3]),
  );
});

test('a graph sleeps, waits for a signal, and goes on only if approved', async () => {
  const node = probe();
  const subject = graph((_, flow) =>
    flow.call(node.task, flow.approve('ok', { value: flow.waitFor('amount'), after: flow.sleep(1) })),
  );
  await workingApp([subject, node.task]);
  const [yes, no] = await subject.map([0, 0]);
  await Promise.all([yes.send('ok', true), yes.send('amount', 5), no.send('amount', 6), no.send('ok', false)]);
  expect([await yes.result(), (await rejectionOf(no.result())).cause.message]).toEqual([
    5,
    expect.stringContaining('not approved'),
  ]);
  expect(node.ran).toEqual([5]);
});

async function withHooks(options) {
  const [node, order] = [probe(), []];
  const hook = (name) => task({ name }, (input) => void order.push([name, input]));
  const hooks = { setup: hook('setup'), onFailure: hook('onFailure'), teardown: hook('teardown') };
  const subject = graph(
    (_, flow) => [
      flow.call(node.task, 'after slow', { after: flow.call(node.task, 'slow') }),
      flow.call(node.task, flow.call(node.task, 'bad', { name: 'culprit' })),
    ],
    { ...hooks, ...options },
  );
  const [slow, bad] = ['slow', 'bad'].map(node.hold);
  node.failing.add('bad');
  const app = await workingApp([subject, node.task, ...Object.values(hooks)]);
  const job = await subject.delay('input');
  await expect.poll(() => node.ran.length).toBe(2);
  return { app, job, node, order, slow, bad };
}

test.for([
  ['failFast', ['bad', 'slow']],
  ['finishRunnable', ['after slow', 'bad', 'slow']],
])(
  'under %s, onFailure gets the input, the node and the error, teardown is last, and the run fails',
  async ([failurePolicy, ran]) => {
    const { app, job, node, order, slow, bad } = await withHooks({ failurePolicy });
    bad.open();
    await expect.poll(async () => (await app.jobs.counts({ task: 'probe' })).failed).toBe(1);
    if (failurePolicy === 'finishRunnable') slow.open();
    expect([(await rejectionOf(job.result())).cause.cause.message, node.ran.sort()]).toEqual(['no bad', ran]);
    expect(order).toEqual([
      ['setup', 'input'],
      ['onFailure', { input: 'input', node: 'culprit', error: new Error('no bad') }],
      ['teardown', 'input'],
    ]);
    await expect(job.retry()).rejects.toThrow('already acted');
  },
);

test('teardown runs on cancel, once the nodes have stopped', async () => {
  const { app, job, order } = await withHooks();
  await job.cancel();
  await reaches(job, 'cancelled');
  expect([order.map(([name]) => name), (await app.jobs.counts({ task: 'probe' })).cancelled]).toEqual([
    ['setup', 'teardown'],
    2,
  ]);
});

test.for(['failFast', 'finishRunnable'])(
  'retry() after %s runs only the nodes that had not succeeded',
  async (failurePolicy) => {
    const node = probe();
    node.failing.add('b');
    const subject = graph((_, flow) => [...'abc'].map((name) => flow.call(node.task, name)), {
      failurePolicy,
      parallelism: 1,
    });
    await workingApp([subject, node.task]);
    const job = await subject.delay();
    await rejectionOf(job.result());
    node.failing.clear();
    await job.retry();
    expect([await job.result(), node.ran.sort()]).toEqual([[...'abc'], [...'abbc']]);
  },
);

test('a run in flight finishes on the graph that it started with', async () => {
  const node = probe();
  const version = (label) => [
    node.task,
    graph((_, flow) => flow.call(node.task, label, { after: flow.waitFor('go', { name: label }) })),
  ];
  const { app, deploy } = await stage(() => version('old'));
  const old = await app.delay('graph');
  await reaches(old, 'waiting');
  await deploy(version('new'));
  const young = await app.delay('graph');
  await Promise.all([old.send('go'), young.send('go')]);
  expect([await old.result(), await young.result()]).toEqual(['old', 'new']);
});

test.for([
  ['subworkflows share', (inner) => inner, 3],
  ['launch plans do not share', (inner) => launchPlan(inner, { name: 'plan' }), 8],
])("%s their caller's parallelism", async ([, wrap, most]) => {
  const release = gate();
  const leaf = task({ name: 'leaf' }, () => release);
  const inner = wrap(
    dynamic({ name: 'inner' }, (_, flow) => [flow.map(leaf, [1, 2]), flow.call(leaf), flow.call(leaf)]),
  );
  const outer = graph((_, flow) => [flow.call(inner), flow.call(inner)], { parallelism: 3 });
  const app = await workingApp([outer, inner, leaf], { concurrency: 20 });
  const job = await outer.delay();
  const settled = { waiting: 3, running: most, queued: 0 };
  await expect.poll(async () => [await app.jobs.counts(), await stateOf(job)]).toMatchObject([settled, 'waiting']);
  release.open(0);
  expect(await job.result()).toEqual(Array(2).fill([[0, 0], 0, 0]));
});

test('a launch plan gives way on defaults, refuses fixed fields, and declares its schedule', async () => {
  const subject = graph((input) => input);
  const plan = launchPlan(subject, {
    name: 'plan',
    defaults: { a: 1, b: 1 },
    fixed: { c: 3 },
    schedule: { interval: '1h' },
  });
  const { app, advance } = await stage(() => [plan]);
  expect([await (await app.delay(plan, { b: 2 })).result(), await plan.run()]).toEqual([
    { a: 1, b: 2, c: 3 },
    { a: 1, b: 1, c: 3 },
  ]);
  await expect(app.delay(plan, { c: 4 })).rejects.toThrow('input.c: Fixed by the launch plan "plan"');
  expect((await rejectionOf((await app.delay('plan', { c: 4 })).result())).cause.code).toBe('VALIDATION');
  await expect(app.schedule(plan, {}, { cron: '@daily' })).rejects.toThrow('has a schedule of its own');
  await advance(3_600_000);
  expect((await app.jobs.list()).jobs[0]).toMatchObject({
    id: expect.stringContaining('plan@'),
    result: { a: 1, b: 1, c: 3 },
  });
});

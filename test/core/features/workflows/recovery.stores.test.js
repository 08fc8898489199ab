// What becomes of a run when its worker dies, its code changes, it fails or it is cancelled.
import { eager, JobCancelledError } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage, workingApp } from '../../../support/apps.js';
import { altered } from '../../../support/stores.js';
import { gate, reaches, rejectionOf, stateOf, upTo } from '../../../support/waiting.js';
import { probe, stage } from '../../../support/workflows.js';

const flow = (body, options) => eager({ name: 'flow', ...options }, body);
const causeOf = async (job) => (await rejectionOf(job.result())).cause;

test('cut off after each commit in turn, a run gives the same result and repeats no recorded step', async () => {
  const open = await sharedStorage();
  async function runCutAt(cut) {
    const [child, runs, recorded, dead] = [probe(), [], new Set(), gate()];
    const define = () =>
      flow(async (_, ctx) => {
        const step = (name) => ctx.step(name, () => runs.push([name, recorded.has(name)]) && name);
        return [
          await step('a'),
          await Promise.all([ctx.call(child.task, 1), ctx.sleep(1)]),
          await step('b'),
          await ctx.map(child.task, [2, 3]),
        ];
      });
    let commits = 0;
    const wrap = (store) =>
      altered(store, {
        read: (reads) => (commits < cut ? store.read(reads) : Promise.reject(new Error('dead'))),
        async transact(plan) {
          if (commits >= cut) throw new Error('dead');
          const result = await store.transact(plan);
          for (const { type, key } of result?.page?.entries ?? [])
            if (type === 'ended') recorded.add(key.split(' ')[1]);
          if (++commits < cut) return result;
          throw new Error(dead.open());
        },
      });
    const namespace = `cut ${cut}`;
    const [doomed, heir] = [await open({ namespace, wrap }), await open({ namespace, wrap: altered })];
    const job = await heir.delay('flow');
    await doomed.work({ tasks: [define(), child.task], lease: 150, scheduler: false });
    const finished = await Promise.race([dead, job.result().then(() => true)]);
    await heir.work({ tasks: [define(), child.task], lease: 1000 });
    expect(await job.result()).toEqual(['a', [1, undefined], 'b', [2, 3]]);
    expect([runs.filter(([, again]) => again), (await heir.jobs.counts()).succeeded]).toEqual([[], 4]);
    await Promise.all([doomed.close({ grace: 0 }), heir.close()]);
    return finished;
  }
  let cut = 0;
  while (!(await Promise.all(upTo(4).map(() => runCutAt(++cut)))).includes(true));
  expect(cut).toBeGreaterThan(10);
});

test.for([
  ['another operation', (ctx, target) => ctx.step('new', () => target.ran.push('new')), 'now asks for step("new")'],
  ['another input', (ctx, target) => ctx.call(target.task, 'edited'), 'now asks for call("probe", "edited")'],
  ['nothing', undefined, 'now ends there'],
])(
  'code that now asks for %s fails the run, repeats nothing, and resumes once mended',
  async ([, changed, message]) => {
    const target = probe();
    const define = () => [
      target.task,
      flow(async (_, ctx) => [await ctx.call(target.task, 'first'), await ctx.waitFor('go')], { retries: 3 }),
    ];
    const { app, deploy, drain } = await stage(define);
    const job = await app.delay('flow');
    await drain();
    await deploy([target.task, flow(async (_, ctx) => changed?.(ctx, target), { retries: 3 })]);
    await job.send('go', 'late');
    const { name, message: text } = await causeOf(job);
    expect([name, text]).toEqual([
      'NondeterminismError',
      expect.stringContaining(`recorded call("probe", "first"), but its code ${message}`),
    ]);
    await deploy();
    await job.retry();
    expect([await job.result(), target.ran]).toEqual([['first', 'late'], ['first']]);
  },
);

test('ctx.patched lets old and new runs live together, and can later be removed', async () => {
  const version = (isNew) => [
    flow(async (_, ctx) => [
      await ctx.step(isNew(ctx) ? 'new' : 'old', () => 0).then(() => isNew(ctx)),
      await ctx.waitFor('go'),
      await ctx.waitFor('go'),
    ]),
  ];
  const patched = () => version((ctx) => ctx.patched('change'));
  const { app, deploy, drain } = await stage(() => version(() => false));
  const old = await app.delay('flow');
  await drain();
  await deploy(patched());
  const young = await app.delay('flow');
  await drain();
  await deploy(patched());
  await Promise.all([old.send('go', 1), old.send('go', 2), young.send('go', 1)]);
  expect(await old.result()).toEqual([false, 1, 2]);
  await drain();
  await deploy(version(() => true));
  await young.send('go', 2);
  expect(await young.result()).toEqual([true, 1, 2]);
});

test('retry() reuses what succeeded, at any depth, and redoes what failed or was cut short', async () => {
  const step = probe();
  const release = step.hold('sibling');
  step.failing.add('handled').add('bad');
  const inner = eager({ name: 'inner' }, (_, ctx) => ctx.map(step.task, ['good', 'bad'], { concurrency: 1 }));
  const outer = flow(async (_, ctx) => [
    await ctx
      .call(step.task, 'handled')
      .catch(() => ctx.step('fallback', () => step.ran.push('fallback') && 'fallback')),
    await Promise.all([ctx.call(step.task, 'sibling'), ctx.call(inner)]),
  ]);
  const app = await workingApp([outer, inner, step.task]);
  const job = await outer.delay();
  await causeOf(job);
  await release;
  await app.worker.drain();
  step.failing.clear();
  step.ran.length = 0;
  await job.retry();
  expect([await job.result(), step.ran.sort()]).toEqual([
    ['fallback', ['sibling', ['good', 'bad']]],
    ['bad', 'sibling'],
  ]);
});

test("a workflow's own retries do the same, for a step and for a wait that ran out", async () => {
  const runs = [];
  const stubborn = flow(
    async (_, { step, waitFor }) => [
      await step('good', () => runs.push('good')),
      await step('flaky', () => (runs.push('flaky') < 3 ? Promise.reject(new Error('once')) : 'ok')),
      await waitFor('go', { timeout: '1h' }),
    ],
    { retries: 2, backoff: 0 },
  );
  const { app, advance, drain } = await stage(() => [stubborn]);
  const job = await app.delay('flow');
  await drain();
  await advance(3_600_000);
  await job.send('go', 'at last');
  expect([await job.result(), runs, (await job.get()).attempts.length]).toEqual([
    [1, 'ok', 'at last'],
    ['good', 'flaky', 'flaky'],
    3,
  ]);
});

test.for([
  ['throws it on', (error) => error],
  ['quotes it', (error) => new Error(`Not shipped: ${error.cause.message}`)],
])('a run that acts on its failure and %s refuses retry(), and can start over', async ([, wrap]) => {
  const step = probe();
  step.failing.add('ship');
  const checkout = flow(
    async (_, ctx) => {
      await ctx.call(step.task, 'charge');
      try {
        return await ctx.call(step.task, 'ship');
      } catch (error) {
        await ctx.call(step.task, 'refund');
        throw wrap(error);
      }
    },
    { retries: 3, backoff: 0 },
  );
  await workingApp([checkout, step.task]);
  const job = await checkout.delay();
  await causeOf(job);
  step.failing.clear();
  await expect(job.retry()).rejects.toThrow("Use retry({ from: 'start' })");
  await job.retry({ from: 'start' });
  expect([await job.result(), step.ran]).toEqual(['ship', ['charge', 'ship', 'refund', 'charge', 'ship']]);
});

test('cancelling the root reaches grandchildren, and each level compensates, innermost first', async () => {
  const step = probe();
  step.hold('work');
  const level = (name, target, input) =>
    eager({ name }, async (_, ctx) => {
      try {
        await ctx.call(target, input);
      } catch (error) {
        await ctx.call(step.task, `undo ${name}: ${error instanceof JobCancelledError && ctx.signal.aborted}`);
      }
    });
  const child = level('child', step.task, 'work');
  const root = level('root', child);
  const app = await workingApp([root, child, step.task]);
  const job = await root.delay();
  await expect.poll(() => step.ran).toEqual(['work']);
  expect([await job.cancel(), await job.cancel()]).toEqual([true, expect.any(Boolean)]);
  await expect(job.result()).rejects.toBeInstanceOf(JobCancelledError);
  expect(step.ran).toEqual(['work', 'undo child: true', 'undo root: true']);
  expect(await app.jobs.counts()).toMatchObject({ cancelled: 3, succeeded: 2 });
});

test.for([
  ['succeeds', (resolve) => resolve('done')],
  ['throws its own error', (_, reject) => reject(new Error('mine'))],
])('a step that %s after a cancel rejects with the cancel, and the clean-up runs', async ([, onAbort]) => {
  const seen = [];
  const work = ({ signal }) =>
    new Promise((...settle) => seen.push('in') && signal.addEventListener('abort', () => onAbort(...settle)));
  const busy = flow((_, { step }) => step('long', work).catch(({ code }) => step('undo', () => seen.push(code))));
  await workingApp([busy]);
  const job = await busy.delay();
  await expect.poll(() => seen).toEqual(['in']);
  await job.cancel();
  await reaches(job, 'cancelled');
  expect(seen).toEqual(['in', 'JOB_CANCELLED']);
});

test('a map that failed and was handled replays the same after a retry', async () => {
  const [step, seen] = [probe(), []];
  step.hold('slow');
  step.failing.add('bad').add('last');
  const handled = flow(async (_, ctx) => {
    await ctx.map(step.task, ['slow', 'bad']).catch(() => {});
    seen.push([ctx.now(), await ctx.call(step.task, ctx.now())]);
    return ctx.call(step.task, 'last');
  });
  await workingApp([handled, step.task]);
  const job = await handled.delay();
  await causeOf(job);
  step.failing.clear();
  await job.retry();
  expect([await job.result(), seen[1]]).toEqual(['last', seen[0]]);
});

test('a retry restarts a child that is still cleaning up, and keeps a delayed one to its time', async () => {
  const step = probe();
  const [cleanUp, bad] = [step.hold('clean up'), step.hold('bad')];
  step.failing.add('bad');
  const child = eager({ name: 'child' }, (_, ctx) => ctx.waitFor('go').catch(() => ctx.call(step.task, 'clean up')));
  const parent = flow((_, ctx) =>
    Promise.all([ctx.call(step.task, 'bad'), ctx.call(child), ctx.call(step.task, 'later', { in: '1h' })]),
  );
  const { app, advance, drain } = await stage(() => [parent, child, step.task]);
  const job = await app.delay('flow');
  await expect.poll(async () => (await app.jobs.counts()).waiting).toBe(2);
  bad.open();
  await expect.poll(() => step.ran).toEqual(['bad', 'clean up']);
  step.failing.clear();
  await job.retry();
  await expect.poll(() => step.ran.length).toBe(3);
  cleanUp.open();
  await drain();
  expect(step.ran).not.toContain('later');
  await app.job((await app.jobs.list({ task: 'child' })).jobs[0].id).send('go', 'sent');
  await advance(3_600_000);
  expect(await job.result()).toEqual(['bad', 'sent', 'later']);
});

test.for([{}, { force: true }])(
  'a run that was cancelled with %j and cleaned up nothing can be retried',
  async (options) => {
    const step = probe();
    step.hold('second');
    const plain = flow(async (_, ctx) => [await ctx.call(step.task, 'first'), await ctx.call(step.task, 'second')]);
    const app = await workingApp([plain, step.task]);
    const job = await plain.delay();
    await expect.poll(async () => [step.ran.length, await stateOf(job)]).toEqual([2, 'waiting']);
    await job.cancel(options);
    await expect.poll(async () => (await app.jobs.counts()).cancelled).toBe(2);
    await job.retry();
    expect([await job.result(), step.ran]).toEqual([
      ['first', 'second'],
      ['first', 'second', 'second'],
    ]);
  },
);

test("a workflow's timeout spans its waits, and lets it clean up", async () => {
  const cleaned = [];
  const slow = flow((_, ctx) => ctx.sleep('2h').finally(() => ctx.step('clean', () => cleaned.push(1))), {
    timeout: '1h',
  });
  const { app, advance, drain } = await stage(() => [slow]);
  const job = await app.delay('flow');
  await drain();
  await advance(3_600_000);
  expect([(await causeOf(job)).name, cleaned]).toEqual(['TimeoutError', [1]]);
});

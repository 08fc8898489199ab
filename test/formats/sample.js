// What a sample store holds. Samples are never written again, so only ever add to this for a new format version.
import { agent, eager, RetryLater, task, workflow } from 'tidework';
import { connect, forward } from 'tidework/client';
import { artifacts, Dataset } from 'tidework/data';
import { createHandler } from 'tidework/server';

const FOREVER = { keep: Infinity };

/** One of each kind of value that the codec knows, and one too large for its job's record. */
export const everyKind = () => ({
  plain: [null, undefined, true, -0, 1.5, 'é🌊', '\ud800'],
  tagged: [2n ** 70n, new Date(86_400_000), /a/gi, new Map([[1, 2]]), new Set(['s']), new Float64Array([0.5])],
  large: 'x'.repeat(3000),
});

export const echo = task({ name: 'echo', ...FOREVER }, (input) => input);

const parent = task({ name: 'parent', ...FOREVER }, async (input, ctx) => {
  ctx.log.warn('a line', { with: 'data' });
  ctx.progress(0.5);
  await ctx.delay(echo, new File(['text'], 'a.txt'), { id: 'child' });
  return input;
});

const fail = task({ name: 'fail', retries: 1, backoff: 0, ...FOREVER }, () => {
  throw Object.assign(new RangeError('too far'), { status: 416 });
});

export const HANG = {
  name: 'hang',
  concurrency: { limit: 1, by: 'key' },
  rateLimit: { limit: 9, per: '1m' },
  ...FOREVER,
};

const hang = task(HANG, async (_, { checkpoint, progress }) => {
  progress(await checkpoint.write(5).then(() => 'saved'));
  await new Promise(() => {});
});

export const CACHED = { name: 'cached', cache: { policies: [{ salt: 'sample' }] }, ...FOREVER };

export const graph = workflow({ name: 'graph', teardown: echo, ...FOREVER }, (input, flow) =>
  flow.when([input.n, '>', 0], () => flow.map(echo, [input.n, flow.waitFor('go')])),
);

/** `step` gives another value in a later run, so only the journal can give the first. */
export const sagaWith = (step) =>
  eager({ name: 'saga', ...FOREVER }, async (_, ctx) => {
    const before = [
      await ctx.step('once', () => step),
      ctx.patched('p'),
      await ctx.waitFor('early'),
      await ctx.sleep(1),
    ];
    const dice = await ctx.call(echo, [ctx.random(), ctx.now()]);
    await ctx.call(echo, new Error('an input whose digest must not change'));
    ctx.progress('waiting');
    return [...before, dice.length, await ctx.waitFor('go')];
  });

/** `create` gives another handle in a later run, so only the checkpoint can give the first. */
export const agentWith = (handle, onDelete) =>
  agent(
    { name: 'agent', interval: '9999d', ...FOREVER },
    { create: () => handle, get: () => ({ state: 'running' }), delete: onDelete },
  );

/** Format 1.1 keeps its log in segments, a large step apart from its page, and the key of its limit beside its input. */
export const bulkyWith = (letter) =>
  eager({ name: 'bulky', concurrency: { limit: 1, by: 'user' }, ...FOREVER }, async (_, ctx) => {
    for (const n of [1, 2]) ctx.log(String(n).repeat(1500));
    const large = await ctx.step('large', () => letter.repeat(66_000));
    ctx.progress('waiting');
    return large.length + large[0] + (await ctx.waitFor('go'));
  });

/** Format 1.1 also has output, the ids of signals, the cache key of a run, follow-ups, deadlines, turns, pauses and holds. */
export const teller = eager({ ...CACHED, name: 'teller', onSuccess: echo }, async (_, ctx) => {
  await ctx.emit(await ctx.waitFor('word'));
  await ctx.emit(await ctx.waitFor('word'));
  return 'told';
});

export const FAIR = { name: 'fair', fair: { by: '$subject' }, ...FOREVER };
export const PAUSING = [{ name: 'paused' }, { name: 'rated', rateLimit: { limit: 9, per: '1s', name: 'api' } }];

async function fillControls(app) {
  const job = await app.delay(teller, undefined, { id: 'teller' });
  await job.send('word', 'then', { id: 'first' });
  await job.output().next();
  await until(job, ({ state }) => state === 'waiting');

  await app.map('fair', ['a1', 'a2', 'a3'], { subject: 'a' });
  await app.delay('fair', 'b1', { subject: 'b' });
  await new Promise((started) =>
    app.work({ tasks: [task(FAIR, () => new Promise(started))], concurrency: 1, lease: '1s' }),
  );

  const group = { name: 'held', onFailure: 'hold' };
  await (await app.delay(fail, 15, { id: 'holding', group })).result().catch(() => {});
  await app.delay(echo, 16, { id: 'held', group });

  const pause = () => Promise.reject(new RetryLater('99999d', { pause: true }));
  await app.work({ tasks: PAUSING.map((options) => task(options, pause)), lease: '1s' });
  for (const { name } of PAUSING) await until(await app.delay(name), ({ state }) => state === 'scheduled');
}

/** A client of a handler in this thread. */
export function clientOf(app, caller) {
  const fetch = createHandler(app, { tasks: [echo], authorize: () => caller });
  return connect({ url: 'https://sample.invalid', fetch });
}

const until = (job, test) => new Promise((resolve) => job.state$.subscribe((snapshot) => test(snapshot) && resolve()));

/** Leaves jobs in every state, and resolves with one still running. The caller must not close the app. */
export async function fillSample(app) {
  await app.queues.pause('paused é');
  await app.work({
    tasks: [
      echo,
      parent,
      fail,
      hang,
      graph,
      sagaWith('then'),
      agentWith('made then'),
      bulkyWith('t'),
      teller,
      task(CACHED, () => 'computed then'),
    ],
    lease: '1s',
  });
  await (await app.delay(parent, everyKind(), { id: 'succeeded', meta: { user: 7 }, tags: ['tag é'] })).result();
  await app.job('child').result();
  await (await app.delay(fail, 1, { id: 'failed' })).result().catch(() => {});
  await (await app.delay(echo, 2, { id: 'cancelled', in: '1h' })).cancel();
  await app.delay(echo, 3, { id: 'scheduled', at: '2999-01-01T00:00Z', unique: 'key' });
  await (await app.delay('cached', { a: 1, b: [2n] })).result();
  await app.schedule(echo, 6, {
    cron: '0 9 * * mon',
    timezone: 'Europe/Paris',
    id: 'weekly',
    missed: 'skip',
    queue: 'none',
  });
  await app.delay(echo, 4, { id: `queued ${'é'.repeat(300)}`, queue: 'paused é', priority: 5 });
  const saga = await app.delay('saga', undefined, { id: 'waiting' });
  await saga.send('early', 8);
  await until(saga, ({ state, progress }) => state === 'waiting' && progress);
  await until(await app.delay(graph, { n: 9 }, { id: 'graph' }), ({ state }) => state === 'waiting');
  await until(await app.delay('agent', undefined, { id: 'agent' }), ({ state }) => state === 'waiting');
  const bulky = await app.delay('bulky', { user: 'ada', text: 'x'.repeat(2000) }, { id: 'bulky' });
  await until(bulky, ({ state, progress }) => state === 'waiting' && progress);
  await (await clientOf(app, { subject: 'ada é' }).delay(echo, 11, { id: 'own' })).result();
  await clientOf(app, { admin: true }).register({ source: '// code', tasks: [{ name: 'registered' }] });
  await app.plugins.add(forward({ to: clientOf(app, null), tasks: ['echo'], subject: 'bob', onUnauthorized() {} }));
  await app.delay(echo, 12, { id: 'forwarded', in: '9999d' });
  await app.plugins.stop('forward');
  await artifacts(app).register('file é', new File(['bytes'], 'b.txt'), { tags: ['t'], metadata: { by: 1 } });
  const table = await Dataset.from([{ id: 2n ** 60n, tags: ['é', null] }], { store: app });
  await artifacts(app).register('value', { table }, { version: 'v1' });
  await (await app.delay(echo, await Dataset.from([{ n: 13 }], { store: app }), { id: 'dataset' })).result();
  await fillControls(app);
  const running = await app.delay(hang, 0, { id: 'running', group: 'g' });
  await app.delay(echo, 7, { id: 'behind', group: 'g' });
  await until(running, ({ progress }) => progress);
  await app.delay(
    task({ name: 'late', expires: '1s', onFailure: echo, ...FOREVER }, () => {}),
    14,
    { id: 'late' },
  );
}

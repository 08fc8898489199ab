import { join } from 'node:path';
import { dynamic, eager, launchPlan, task, workflow } from 'tidework';
import { describe, expect, test } from 'vitest';
import { newFolder } from '../support/folders.js';
import { authorize, serve } from '../support/served.js';
import { reaches, rejectionOf } from '../support/waiting.js';

const pay = task({ name: 'pay' }, (amount) => `paid ${amount}`);
const expense = workflow({ name: 'expense' }, (amount, flow) =>
  flow.call(pay, flow.approve('manager', { value: amount })),
);

describe('authorize', () => {
  async function seenBy(method, path) {
    const seen = [];
    const { handler } = await serve([pay], { work: false, authorize: (...given) => void seen.push(...given) });
    class SiteRequest extends Request {}
    const request = new SiteRequest(`http://127.0.0.1${path}`, { method, headers: { cookie: 'a=1' } });
    const { status } = await handler(request);
    if (seen.length === 0) return { status };
    expect([seen[0].constructor, seen[0].method, seen[0].headers.get('cookie')]).toEqual([SiteRequest, method, 'a=1']);
    return { path: seen[0].url.slice('http://127.0.0.1'.length), action: seen[1].action, same: seen[0] === request };
  }

  test.for([
    ['POST', '/v1/jobs/a/signals/manager', undefined, { type: 'jobs.signal', id: 'a', name: 'manager' }],
    [
      'POST',
      '/v1/jobs/%61/signals/%6Danager',
      '/v1/jobs/a/signals/manager',
      { type: 'jobs.signal', id: 'a', name: 'manager' },
    ],
    ['GET', '//%61pi//v1/jobs/a:b%2fc', '/api/v1/jobs/a%3Ab%2Fc', { type: 'jobs.get', id: 'a:b/c' }],
    ['GET', '/v1/jobs/%256D', undefined, { type: 'jobs.get', id: '%6D' }],
    ['DELETE', '/v1/schedules/%2e.%2E', '/v1/schedules/...', { type: 'schedules.cancel', id: '.' }],
    ['POST', '/v1/queues/mail/pause', undefined, { type: 'queues.pause', name: 'mail' }],
    ['HEAD', '/v1/jobs?task=a&task=b', '/v1/jobs?task=b', { type: 'jobs.list' }],
  ])('gets one spelling of %s %s, and its action', async ([method, path, canonical, action]) => {
    expect(await seenBy(method, path)).toEqual({ path: canonical ?? path, action, same: !canonical });
  });

  test('is not asked about a path that cannot be decoded, or is no route', async () => {
    expect(await seenBy('POST', '/v1/jobs/a/signals/%6Danager%ff')).toEqual({ status: 400 });
    expect(await seenBy('POST', '/v1/jobs/a/%73ignals/manager')).toEqual({ status: 404 });
    expect(await seenBy('POST', '/v1/jobs/a/signals/manager/')).toEqual({ status: 404 });
  });
});

describe('signals', () => {
  const onPath = (request) =>
    request.url.endsWith('/signals/manager') && !authorize(request).admin ? null : authorize(request);

  test.for([
    ['the option', { signals: ['rating'] }, 403],
    ['a guard on the path', { authorize: onPath }, 401],
  ])('%s keeps a subject from giving its own approval', async ([, options, status]) => {
    const { ask, client } = await serve([expense, pay], options);
    const job = await client('user-ada').delay(expense, 900);
    await reaches(job, 'waiting');
    const send = async (token, name) =>
      (await ask(token, `POST /jobs/${job.id}/signals/${name}`, { value: true })).status;
    expect([await send('user-ada', 'manager'), await send('user-ada', '%6Danager')]).toEqual([status, status]);
    expect([await send('user-ada', 'rating'), await send('root', '%6Danager')]).toEqual([200, 200]);
    expect(await job.result()).toBe('paid 900');
  });

  test.for([
    ['a graph', expense, '"expense" (manager)'],
    ['a launch plan', launchPlan(expense, { name: 'plan' }), '"plan" (manager)'],
    ['a dynamic workflow', dynamic({ name: 'late' }, (_, flow) => flow.approve('boss')), '"late"'],
    ['an eager workflow', eager({ name: 'code' }, (_, ctx) => ctx.waitFor('boss')), '"code"'],
  ])('a handler warns of %s that waits, unless it has the option', async ([, waiting, named]) => {
    const logged = async (options) => (await serve([waiting, pay], { work: false, ...options })).app.logged;
    expect(await logged()).toEqual([expect.stringContaining(`runs of ${named}, and so`)]);
    expect(await logged({ signals: [] })).toEqual([]);
  });

  test('a handler with nothing that waits does not warn', async () => {
    const flows = [
      workflow({ name: 'a' }, (n, flow) => flow.call(pay, n)),
      eager({ name: 'b' }, (n, ctx) => ctx.call(pay, n)),
    ];
    expect((await serve(flows, { work: false })).app.logged).toEqual([]);
  });
});

describe("children: 'hidden'", () => {
  const score = task({ name: 'score', tags: ['secret-tag'] }, ({ fails }, ctx) => {
    ctx.progress('secret progress');
    if (fails) throw Object.assign(new Error('secret \ud800 error', { cause: 'secret cause' }), { field: ['secret'] });
    return 'secret result';
  });
  const review = eager({ name: 'review' }, async (input, ctx) => {
    await ctx.step('secret step', () => 1);
    return ctx.call(score, input, { meta: { note: 'secret meta' } });
  });
  const apply = eager({ name: 'apply' }, async (fails, ctx) => {
    await ctx.call(pay, 1);
    await ctx.call(review, { fails, key: 'secret input' }).catch((cause) => {
      throw new AggregateError([cause], `Refused: ${cause.message}`, { cause });
    });
  });

  test.for([false, true])('no route shows more than their state and times (failing: %s)', async (fails) => {
    const { ask, client, app } = await serve([apply, pay], { work: [apply, review, score, pay], children: 'hidden' });
    const ada = client('user-ada');
    const job = await ada.delay(apply, fails);
    await reaches(job, fails ? 'failed' : 'succeeded');
    const ids = (await app.jobs.list()).jobs.map(({ id }) => id);
    const everything = async (token) => {
      const paths = ids.flatMap((id) =>
        ['', '?wait=1', '/history', '/logs'].map((end) => `/${encodeURIComponent(id)}${end}`),
      );
      const answers = ['', `?parent=${job.id}`, ...paths].map((path) => ask(token, `GET /jobs${path}`));
      return JSON.stringify(await Promise.all([...answers, ask(token, 'POST /readings', { ids })]));
    };
    expect(await everything('user-ada')).not.toMatch(/secret|unreadable|"status":[45]/);
    expect(await everything('root')).toMatch(/secret step/);
    expect((await ada.jobs.list({ tag: 'secret-tag' })).jobs).toEqual([]);

    const [hidden, listed] = (await ada.jobs.list({ parent: job.id })).jobs;
    expect(hidden).toMatchObject({
      state: fails ? 'failed' : 'succeeded',
      finishedAt: expect.any(Number),
      input: undefined,
    });
    expect(listed).toMatchObject({ input: 1, result: 'paid 1' });
    if (!fails) return;
    expect((await rejectionOf(ada.job(hidden.id).result())).cause.message).toBe('The server does not show why.');
    expect((await job.get()).error.message).toMatch(/^Refused: Job .* of "review" failed .* does not show why\.$/);
  });

  test("a run that has diverged does not quote a child's input", async () => {
    const store = `sqlite:${join(newFolder(), 'jobs.db')}`;
    function deploy(key) {
      const changing = eager({ name: 'changing' }, async (_, ctx) => {
        await ctx.call(score, { key });
        await ctx.waitFor('go');
      });
      return serve([changing], { app: { store }, work: [changing, score], children: 'hidden', signals: ['go'] });
    }
    const before = await deploy('secret one');
    const started = await before.app.delay('changing', null, { subject: 'ada' });
    await expect.poll(async () => (await started.history()).steps.length).toBe(2);
    await before.app.close();
    const { app, client } = await deploy('secret two');
    const job = client('user-ada').job(started.id);
    await job.send('go');
    expect((await rejectionOf(job.result())).message).toMatch(/recorded one step, and now takes another\. Restore/);
    expect((await app.job(job.id).get()).error.message).toContain('secret one');
  });

  test('a job that the server started for the subject is no child', async () => {
    const { app, client } = await serve([pay], { work: [score], children: 'hidden' });
    const { id } = await app.delay(score, {}, { subject: 'ada' });
    expect(await client('user-ada').job(id).result()).toBe('secret result');
  });
});

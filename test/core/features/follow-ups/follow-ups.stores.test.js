import { defineType, eager, InterruptedError, launchPlan, memoryResults, task, taskRef } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { faultyLink } from '../../../support/stores.js';
import { reaches, resultsOf, untilAborted, upTo } from '../../../support/waiting.js';
import { probe } from '../../../support/workflows.js';

function followed(options) {
  const [failed, succeeded] = [probe('failed'), probe('succeeded')];
  const subject = probe('subject', { onFailure: failed.task, onSuccess: succeeded.task, backoff: () => 0, ...options });
  return { subject, failed, succeeded, tasks: [subject.task, failed.task, succeeded.task] };
}

test('each end starts its follow-up once, after the last retry, and a cancel starts none', async () => {
  const { subject, failed, succeeded, tasks } = followed({ retries: 2 });
  const app = await workingApp(tasks);
  subject.failing.add('bad');
  subject.hold('cancelled');
  const [good, bad, cancelled] = await app.map(subject.task, ['good', 'bad', 'cancelled'], {
    subject: 'ada',
    meta: { trace: 1 },
  });
  await reaches(cancelled, 'running');
  await cancelled.cancel();
  await app.worker.drain();
  expect(succeeded.ran).toEqual([{ id: good.id, task: 'subject', input: 'good', result: 'good' }]);
  expect(failed.ran).toEqual([{ id: bad.id, task: 'subject', input: 'bad', error: new Error('no bad') }]);
  expect((await app.jobs.list({ task: 'failed' })).jobs).toMatchObject([
    { parent: bad.id, subject: 'ada', meta: { trace: 1 } },
  ]);

  await bad.retry();
  await app.worker.drain();
  expect(failed.ran).toHaveLength(2);
});

test('the follow-up is stored by the commit that ends the job, and once if its reply is lost', async () => {
  const { subject, succeeded, tasks } = followed();
  const [link, open] = [faultyLink(), await sharedStorage()];
  const app = await open({ wrap: link.wrap, logger: { warn() {}, error() {} } });
  const text = (records) => records.map(({ work }) => work).join();
  let ending;
  link.losesReplyTo = (commit) => {
    ending = commit;
    return text(commit.insert).includes('succeeded');
  };
  const job = await app.delay(subject.task, 1);
  const worker = await app.work({ tasks: tasks.slice(0, 1) });
  await job.result();
  await worker.drain();
  expect([link.failures, ending.update.some(({ id }) => id.endsWith(job.id))]).toEqual([1, true]);
  await (await app.work({ tasks })).drain();
  expect(succeeded.ran).toHaveLength(1);
});

test('a worker that has neither task follows up on a job that died with its own', async () => {
  const lost = probe('lost', { queue: 'alerts', priority: 3 });
  const once = task({ name: 'once', interruptible: false, onFailure: lost.task }, (_, ctx) => untilAborted(ctx.signal));
  const [link, open] = [faultyLink(), await sharedStorage()];
  const quiet = { logger: { warn() {}, error() {} } };
  const [doomed, other] = [await open({ wrap: link.wrap, ...quiet }), await open({ wrap: link.bypass })];
  const job = await other.delay('once', 'x');
  await doomed.work({ tasks: [once], lease: '1s' });
  await reaches(job, 'running');
  link.cutFor(5000);
  await other.work({ tasks: [probe().task], lease: '1s' });
  await reaches(job, 'failed');
  const { jobs } = await other.jobs.list({ task: 'lost' });
  expect(jobs).toMatchObject([{ queue: 'alerts', priority: 3, input: { id: job.id, input: 'x' } }]);
  expect(jobs[0].input.error).toBeInstanceOf(InterruptedError);
  link.down = false;
});

test('large values, files, shared references and defined types arrive whole', async () => {
  class Tally {
    constructor(counts) {
      this.counts = counts;
    }
  }
  defineType({ name: 'tally', class: Tally, encode: ({ counts }) => counts, decode: (counts) => new Tally(counts) });
  const seen = probe('seen');
  const sample = (name) => {
    const shared = { name };
    const file = new File([name.repeat(50_000)], name);
    return { tally: new Tally([shared]), file, when: new Date(0), twice: [shared, shared] };
  };
  const makes = task({ name: 'makes', onSuccess: seen.task.partial({ channel: 'ops' }) }, () => sample('out'));
  const app = await newApp({ results: memoryResults() });
  await app.delay(makes, sample('in'));
  await (await app.work({ tasks: [makes, seen.task] })).drain();
  const [{ input, result, channel }] = seen.ran;
  expect(channel).toBe('ops');
  for (const [name, { tally, file, twice }] of Object.entries({ in: input, out: result })) {
    expect([tally instanceof Tally, twice[0], twice[0] === twice[1]]).toEqual([true, { name }, true]);
    expect(await file.text()).toBe(name.repeat(50_000));
  }
});

test('a workflow, a call of one and a launch plan have follow-ups too', async () => {
  const { subject, failed, succeeded, tasks } = followed();
  const flow = eager({ name: 'flow', onFailure: failed.task, onSuccess: succeeded.task }, async ({ item }, ctx) => {
    await ctx.sleep(1);
    return ctx.call(subject.task, item);
  });
  const plan = launchPlan(flow, { name: 'plan', fixed: { item: 'good' }, onSuccess: taskRef('elsewhere') });
  subject.failing.add('bad');
  const app = await workingApp([...tasks, flow, plan]);
  await Promise.allSettled([(await app.delay(flow, { item: 'bad' })).result(), (await app.delay(plan, {})).result()]);
  await app.worker.drain();
  expect([failed.ran.map(({ task }) => task).sort(), succeeded.ran.map(({ task }) => task)]).toEqual([
    ['flow', 'subject'],
    ['subject'],
  ]);
  expect((await app.jobs.list({ task: 'elsewhere' })).jobs).toMatchObject([
    { input: { task: 'plan', result: 'good' } },
  ]);
});

test('a job that is not kept is still followed up, as are many quick ones', async () => {
  const { subject, succeeded, tasks } = followed({ keep: 0 });
  const app = await newApp();
  await app.map(subject.task, upTo(300));
  await (await app.work({ tasks, concurrency: 10 })).drain();
  await resultsOf((await app.jobs.list({ task: 'succeeded' })).jobs.map(({ id }) => app.job(id)));
  expect(succeeded.ran.map(({ result }) => result).sort((a, b) => a - b)).toEqual(upTo(300));
});

test('a follow-up that is no task is refused', () => {
  expect(() => task({ name: 'a', onFailure: () => {} }, () => {})).toThrow(/"onFailure".* must be a task/);
});

import { eager, RetryLater, task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { newApp } from '../../support/apps.js';
import { reaches, stateOf, upTo } from '../../support/waiting.js';
import { probe, stage } from '../../support/workflows.js';

const HOUR = 3_600_000;

test("each subject has a rate limit of its own, which its workflows' children spend", async () => {
  const call = probe('call', { rateLimit: { limit: 2, per: '1h', by: '$subject' } });
  const flow = eager({ name: 'flow' }, (input, ctx) => ctx.call(call.task, input));
  const { app, drain, advance } = await stage(() => [call.task, flow]);
  await app.map(call.task, ['a1', 'a2'], { subject: 'ada' });
  await drain();
  await app.delay(flow, 'a3', { subject: 'ada' });
  await app.delay(flow, 'b1', { subject: 'bob' });
  await drain();
  expect(call.ran).toEqual(['a1', 'a2', 'b1']);
  await advance(HOUR);
  expect(call.ran.at(-1)).toBe('a3');
});

test('tasks that give one name share a limit, which a task of that name does not', async () => {
  const limits = { concurrency: { limit: 1, name: 'api' }, rateLimit: { limit: 3, per: '1h', name: 'api' } };
  const [read, write, api] = [probe('read', limits), probe('write', limits), probe('api', { concurrency: 1 })];
  const { app, drain, advance } = await stage(() => [read.task, write.task, api.task]);
  const held = read.hold(0);
  await reaches(await app.delay(read.task, 0), 'running');
  await app.map(write.task, upTo(4));
  await (await app.delay(api.task, 0)).result();
  expect(write.ran).toEqual([]);
  held.open();
  await drain();
  expect(write.ran).toEqual([0, 1]);
  await advance(HOUR);
  expect(write.ran).toEqual(upTo(4));
});

test('limits of one name that differ are refused, as is a misspelt $subject', async () => {
  const app = await newApp();
  const tasks = [1, 2].map((limit) => probe(`t${limit}`, { concurrency: { limit, name: 'api' } }).task);
  await expect(app.work({ tasks })).rejects.toThrow('The concurrency "api" is 1 in "t1", but 2 in "t2"');
  await expect(app.work({ tasks: [probe('t', { fair: { by: '$Subject' } }).task] })).rejects.toThrow(
    'Did you mean "$subject"?',
  );
});

describe('RetryLater with pause', () => {
  /** It is told to wait by the first call whose input is `429`. */
  function limited(name, options) {
    const ran = [];
    const subject = task({ name, ...options }, (input) => {
      if (ran.push(input) && input === 429 && ran.indexOf(429) === ran.length - 1)
        throw new RetryLater('1h', { pause: true });
    });
    return { task: subject, ran };
  }

  test("holds the task's other jobs on every worker, and no other task's", async () => {
    const [call, other] = [limited('call'), probe()];
    const { app, drain, deploy, advance } = await stage(() => [call.task, other.task], { concurrency: 1 });
    await app.map(call.task, [...upTo(50), 429, 50, 51]);
    await expect.poll(() => call.ran).toContain(429);
    await drain();
    await deploy();
    await (await app.delay(other.task, 1)).result();
    await advance(HOUR - 1);
    expect([call.ran.at(-1), await app.queues.list()]).toMatchObject([429, [{ name: 'default', paused: false }]]);
    await advance(1);
    expect(call.ran.slice(51)).toEqual([429, 50, 51]);
  });

  test('holds every task under the same rate limit, for that key alone', async () => {
    const rateLimit = { limit: 100, per: '1s', name: 'api', by: '$subject' };
    const [call, sibling] = [limited('call', { rateLimit }), limited('sibling', { rateLimit })];
    const { app, drain, advance } = await stage(() => [call.task, sibling.task]);
    const told = await app.delay(call.task, 429, { subject: 'ada' });
    await drain();
    for (const subject of ['ada', 'bob']) await app.delay(sibling.task, subject, { subject });
    await advance(HOUR - 1);
    expect([sibling.ran, await stateOf(told)]).toEqual([['bob'], 'scheduled']);
    await advance(1);
    expect([sibling.ran, (await told.get()).attempts.length]).toEqual([['bob', 'ada'], 1]);
  });

  test('ends by itself on a real clock, under a limit with no key too', async () => {
    for (const options of [{}, { rateLimit: { limit: 100, per: '1h' } }]) {
      const starts = [];
      const call = task({ name: 'call', ...options }, () => {
        if (starts.push(Date.now()) === 1) throw new RetryLater(200, { pause: true });
      });
      const app = await newApp();
      const [, second] = await app.map(call, [1, 2]);
      await app.work({ tasks: [call], concurrency: 1 });
      await second.result();
      expect(starts[1] - starts[0]).toBeGreaterThanOrEqual(195);
    }
  });
});

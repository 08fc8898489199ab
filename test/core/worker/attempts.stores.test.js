import { JobCancelledError, JobFailedError, NonRetryableError, RetryLater, TimeoutError, task } from 'tidework';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { newApp, sharedStorage, workingApp } from '../../support/apps.js';
import { gate, reaches, rejectionOf, untilAborted, upTo } from '../../support/waiting.js';

const failWith = (error) => () => {
  throw error;
};

/** Runs one job of a new task to its end. */
async function outcomeOf(options, handler, callOptions) {
  const subject = task({ name: 'subject', ...options }, handler);
  const app = await workingApp([subject]);
  const job = await app.delay(subject, 'input', callOptions);
  const rejection = await job.result().then(
    () => undefined,
    (error) => error,
  );
  return { ...(await job.get()), rejection, job, app };
}

test('a job is retried until its retries are spent, and each error is kept', async () => {
  const waits = [];
  const backoff = (attempt, error) => waits.push([attempt, error.message]) && '5ms';
  const { state, attempts, error } = await outcomeOf({ retries: 2, backoff }, (_, { attempt }) => {
    throw new Error(`try ${attempt}`);
  });
  expect([state, error.message]).toEqual(['failed', 'try 3']);
  expect(attempts.map((attempt) => attempt.error.message)).toEqual(['try 1', 'try 2', 'try 3']);
  expect(attempts[1].startedAt - attempts[0].endedAt).toBeGreaterThanOrEqual(5);
  expect(waits).toEqual([
    [1, 'try 1'],
    [2, 'try 2'],
  ]);
});

test("a failure's cause has the original name, message, stack, cause and fields", async () => {
  class HttpError extends Error {
    name = 'HttpError';
  }
  const thrown = Object.assign(new HttpError('bad', { cause: new TypeError('inner') }), { status: 503, retry() {} });
  const { rejection } = await outcomeOf({}, failWith(thrown));
  expect(rejection).toBeInstanceOf(JobFailedError);
  const { name, message, stack, status, cause } = rejection.cause;
  expect([name, message, stack, status]).toEqual(['HttpError', 'bad', thrown.stack, 503]);
  expect(cause).toEqual(new TypeError('inner'));
});

test.for([
  ['NonRetryableError', {}, failWith(new NonRetryableError('no')), 'no'],
  ['retryOn', { retryOn: (error) => error.message !== 'no' }, failWith(new Error('no')), 'no'],
  ['an async retryOn', { retryOn: async () => false }, failWith(new Error('no')), 'no'],
  ['a result that cannot be stored', {}, () => ({ user: { onSave() {} } }), 'result.user.onSave is a function'],
  ['a result that does not fit its schema', { output: z.number() }, () => 'text', 'result: '],
])('%s fails a job at once', async ([, options, handler, message]) => {
  const { state, attempts, error } = await outcomeOf({ retries: 3, backoff: 0, ...options }, handler);
  expect([state, attempts.length]).toEqual(['failed', 1]);
  expect(error.message).toContain(message);
});

test('something thrown that is not an error becomes one', async () => {
  expect((await outcomeOf({}, failWith('just text'))).error).toMatchObject({ message: 'just text' });
});

test('RetryLater runs a job again without spending an attempt', async () => {
  const seen = [];
  const { result, attempts } = await outcomeOf({}, (_, { attempt }) => {
    if (seen.push(attempt) < 3) throw new RetryLater('5ms');
    return 'done';
  });
  expect([result, seen, attempts.length]).toEqual(['done', [1, 1, 1], 1]);
});

test('a timeout is a failed attempt, and a call can override it and the retries', async () => {
  const hang = (_, { signal }) => untilAborted(signal);
  const { attempts } = await outcomeOf({ timeout: '1h', backoff: 0 }, hang, { timeout: 20, retries: 1 });
  expect(attempts.map(({ error }) => error instanceof TimeoutError)).toEqual([true, true]);
});

test('a handler that ignores its timeout is left behind', async () => {
  expect((await outcomeOf({ timeout: 20 }, () => gate())).error.code).toBe('TIMEOUT');
});

test('without a stored result, result() gives undefined', async () => {
  const { state, job } = await outcomeOf({ storeResult: false }, () => () => 'not even storable');
  expect([state, await job.result()]).toEqual(['succeeded', undefined]);
});

test('hooks see each attempt, and one that throws is logged and changes nothing', async () => {
  const calls = [];
  const hook = (name) => (value, ctx) => {
    calls.push(`${name} ${ctx.attempt} ${value.message ?? value}`);
    throw new Error('broken hook');
  };
  const options = {
    beforeJob: hook('before'),
    afterJob: hook('after'),
    onError: hook('error'),
    retries: 1,
    backoff: 0,
  };
  const { result, app } = await outcomeOf(options, (_, { attempt }) =>
    attempt === 1 ? Promise.reject(new Error('once')) : 7,
  );
  expect(result).toBe(7);
  expect(calls).toEqual(['before 1 input', 'error 1 once', 'before 2 input', 'after 2 7']);
  expect(app.logged.filter((line) => line.includes('broken hook'))).toHaveLength(4);
});

test('a log keeps its last 1,000 lines, with levels and data', async () => {
  const { job } = await outcomeOf({}, (_, { log }) => {
    for (const n of upTo(2500)) log(`line ${n}`);
    log.warn('last', { at: new Date(5), callback() {} });
  });
  const lines = await job.logs();
  expect([lines.length, lines[0].message]).toEqual([1000, 'line 1501']);
  expect(lines.at(-1)).toMatchObject({
    level: 'warn',
    attempt: 1,
    data: { at: new Date(5), callback: '[a function]' },
  });
});

test('a child job inherits meta and knows its parent and root', async () => {
  const nest = task({ name: 'nest' }, (depth, ctx) => {
    if (depth < 2) void ctx.delay(nest, depth + 1, { id: `depth ${depth + 1}`, meta: { [depth]: true } });
    return ctx.meta;
  });
  const app = await workingApp([nest]);
  await nest.delay(0, { id: 'top', meta: { user: 'ada' } });
  await app.worker.drain();
  const { result, parent, root } = await app.job('depth 2').get();
  expect([result, parent, root]).toEqual([{ user: 'ada', 0: true, 1: true }, 'depth 1', 'top']);
  expect((await app.jobs.list({ parent: 'top' })).jobs.map(({ id }) => id)).toEqual(['depth 1']);
});

test('a job cancelled from another app while it runs gets the signal and is not retried', async () => {
  const reasons = [];
  const hang = task({ name: 'hang', retries: 5, backoff: 0 }, (_, { signal }) =>
    untilAborted(signal).finally(() => reasons.push(signal.reason)),
  );
  const open = await sharedStorage();
  const [runner, other] = [await open(), await open()];
  const worker = await runner.work({ tasks: [hang] });
  const job = await other.delay(hang);
  await reaches(job, 'running');
  expect(await job.cancel()).toBe(true);
  await expect(job.result()).rejects.toBeInstanceOf(JobCancelledError);
  await worker.drain();
  expect(reasons).toEqual([expect.any(JobCancelledError)]);
  expect(await job.get()).toMatchObject({ state: 'cancelled', attempts: [{ number: 1 }] });
  expect(await job.cancel()).toBe(false);
});

test('retry() gives a failed or cancelled job fresh retries, and refuses any other', async () => {
  const fourth = task({ name: 'fourth', retries: 1, backoff: 0 }, (_, { attempt }) => {
    if (attempt < 4) throw new Error('not yet');
    return attempt;
  });
  const app = await newApp();
  const job = await fourth.delay(null, { in: '1h' });
  await job.cancel();
  await job.retry();
  await app.work({ tasks: [fourth] });
  await rejectionOf(job.result());
  await job.retry();
  expect(await job.result()).toBe(4);
  await expect(job.retry()).rejects.toMatchObject({ code: 'JOB_STATE' });
  await expect(app.job('nothing').cancel()).rejects.toMatchObject({ code: 'JOB_NOT_FOUND' });
});

test('the late result of a cancelled attempt cannot end the retried job', async () => {
  const runs = [gate(), gate()];
  let started = 0;
  const slow = task({ name: 'slow' }, () => runs[started++]);
  await workingApp([slow]);
  const job = await slow.delay();
  await expect.poll(() => started).toBe(1);
  await job.cancel();
  await job.retry();
  runs[0].open('stale');
  await expect.poll(() => started).toBe(2);
  runs[1].open('fresh');
  expect(await job.result()).toBe('fresh');
});

test.for([
  ['retryOn', {}, failWith(new Error('no'))],
  ['onError', { timeout: 1 }, (_, { signal }) => untilAborted(signal)],
])('a cancel frees the slot of a job whose %s never ends', async ([hook, options, handler]) => {
  const asked = gate();
  const hang = () => {
    asked.open();
    return gate();
  };
  const [stuck, next] = [
    task({ name: 'stuck', [hook]: hang, ...options }, handler),
    task({ name: 'next' }, () => 'ran'),
  ];
  const app = await newApp();
  await app.work({ tasks: [stuck, next], concurrency: 1 });
  const job = await app.delay(stuck);
  await asked;
  await job.cancel();
  expect(await (await app.delay(next)).result()).toBe('ran');
});

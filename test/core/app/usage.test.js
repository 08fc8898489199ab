import { Duration } from 'luxon';
import * as tidework from 'tidework';
import { createApp, launchPlan, memoryStore, TideworkError, task } from 'tidework';
import { createTestApp, queueStoreSuite } from 'tidework/testing';
import { expect, test } from 'vitest';
import { ref } from 'vue';
import { z } from 'zod';
import { opened } from '../../support/closing.js';
import { untilAborted } from '../../support/waiting.js';

const noop = () => {};
const echo = task({ name: 'echo' }, (input) => input);

test.for([
  [{ name: 'a', retires: 3 }, 'task "a" has no option "retires". Did you mean "retries"?'],
  [{ name: 'a', retry: 3 }, 'Did you mean "retries"?'],
  [{ name: 'a', timeout: -1 }, 'The option "timeout" of task "a" must be a duration'],
  [{ name: 'a', timeout: '-5s' }, 'not "-5s"'],
  [{ name: 'a', timeout: '30' }, 'not "30"'],
  [{ name: 'a', timeout: '5 minutes' }, 'not "5 minutes"'],
  [{ name: 'a', timeout: 0 }, 'longer than zero'],
  [{ name: 'a', retries: 1.5 }, 'a whole number'],
  [{ name: 'a', keep: { success: '1d' } }, 'keep has no option "success". Its options are succeeded'],
  [{ name: 'a', input: {} }, 'a Standard Schema'],
  [{ name: '' }, 'non-empty'],
  [{}, 'A task needs a name'],
])('the task %j is refused', ([options, message]) => {
  expect(() => task(options, noop)).toThrow(message);
});

test.for([
  [250, 250],
  ['250ms', 250],
  ['1.1s', 1100],
  ['1h30m', 5_400_000],
  ['1h 30m', 5_400_000],
  ['7d', 604_800_000],
  [Duration.fromObject({ minutes: 2 }), 120_000],
])('the duration %s is %d ms', async ([duration, ms]) => {
  await opened(createTestApp, { now: 1000 });
  expect((await (await echo.delay(1, { in: duration })).get()).runAt).toBe(1000 + ms);
});

test.for(['2030-02-30T00:00Z', '2030-01-01T09:00', 'tomorrow', new Date(NaN)])('the time %s is refused', async (at) => {
  await opened(createTestApp);
  await expect(echo.delay(1, { at })).rejects.toThrow('The option "at"');
});

test('bad options of an app or a worker are refused, naming the cause', async () => {
  await expect(createApp({ stor: 'memory:' })).rejects.toThrow('Did you mean "store"?');
  await expect(createApp({ store: 'redis://user:secret@host' })).rejects.toThrow(
    /^The store "redis:" is unknown here[^@]*$/,
  );
  const app = await opened(createApp);
  await expect(app.work({ tasks: [echo], concurency: 2 })).rejects.toThrow('Did you mean "concurrency"?');
  await expect(app.work({ tasks: { helper: noop } })).rejects.toThrow('There are no tasks here');
  await expect(app.work({})).rejects.toThrow('work() takes { tasks }');
  await expect(app.jobs.list({ state: 'done' })).rejects.toThrow('one of "scheduled"');
});

test('delay needs exactly one open app', async () => {
  await expect(echo.delay(1)).rejects.toThrow('no app is open');
  const [first] = [await opened(createApp), await opened(createApp)];
  await expect(echo.delay(1)).rejects.toThrow('several apps are open');
  await first.close();
  await expect(echo.delay(1)).resolves.toHaveProperty('id');
});

test('two tasks with one name are refused, unless one is forced', async () => {
  const twin = task({ name: 'echo' }, () => 'twin');
  const app = await opened(createTestApp, { tasks: [echo] });
  expect(() => app.register(twin)).toThrow('Two different tasks are named "echo"');
  await expect(app.work({ tasks: [twin] })).rejects.toThrow('Two different tasks');
  await expect(twin.delay()).rejects.toThrow('Two different tasks');
  app.register(twin, { force: true });
  expect(await (await twin.delay()).result()).toBe('twin');
});

test('work() that races close() is refused', async () => {
  const app = await createApp();
  await Promise.all([
    expect(app.work({ tasks: [echo] })).rejects.toMatchObject({ code: 'APP_CLOSED' }),
    app.close(),
    app.close(),
  ]);
});

test('run() runs a task in place, once, with its schema and timeout and no store', async () => {
  let runs = 0;
  const input = z.object({ a: z.number(), b: z.number().default(1) });
  const divide = task(
    { name: 'divide', input, retries: 3 },
    ({ a, b }) => ++runs && (b ? a / b : Promise.reject(new RangeError('zero'))),
  );
  await expect(divide.run({ a: 1, b: 0 })).rejects.toBeInstanceOf(RangeError);
  expect(runs).toBe(1);
  expect([await divide.run({ a: 4 }), await divide.partial({ b: 2 }).run({ a: 4 })]).toEqual([4, 2]);
  await expect(divide.run({ a: 'x' })).rejects.toMatchObject({ code: 'VALIDATION' });
  const hang = task({ name: 'hang', timeout: 5 }, (_, { signal }) => untilAborted(signal));
  await expect(hang.run()).rejects.toMatchObject({ code: 'TIMEOUT' });
});

test('a child of a task run in place goes to the open app', async () => {
  const app = await opened(createTestApp, { tasks: [echo] });
  const parent = task({ name: 'parent' }, (_, ctx) => ctx.delay(echo, 5, { priority: 2 }));
  const child = app.job((await parent.run(null, { meta: { user: 'ada' } })).id);
  expect([await child.result(), await child.get()]).toMatchObject([5, { priority: 2, meta: { user: 'ada' } }]);
});

test('every error class extends TideworkError and has its own name', () => {
  const classes = Object.entries(tidework).filter(([name]) => /Error$|^RetryLater$/.test(name));
  expect(classes.length).toBeGreaterThan(10);
  for (const [name, Class] of classes) {
    const error = new Class('1s', 'text', new Error('cause'));
    expect([error instanceof TideworkError, error.name, typeof error.code]).toEqual([true, name, 'string']);
  }
});

test('the conformance suite fails a store that loses updates', async () => {
  const checks = queueStoreSuite(() => {
    const store = memoryStore();
    const withoutLocks = async (plan) => {
      const steps = plan();
      let step = steps.next();
      while (!step.done) step = steps.next(await store.read(step.value));
      return store.transact(function* () {
        yield [];
        return { ...step.value, insert: [], update: [...step.value.insert, ...step.value.update] };
      });
    };
    return () => ({ ...store, transact: withoutLocks });
  });
  await expect(checks.find(({ name }) => name.includes('loses no update')).run()).rejects.toMatchObject({
    code: 'CONFORMANCE',
  });
});

test.for([
  ['sqlite:jobs.db', 'tidework/node'],
  ['indexeddb:jobs', 'tidework/browser'],
])('the plain createApp says where the store %s is known', async ([store, home]) => {
  await expect(createApp({ store })).rejects.toThrow(`Import createApp from "${home}"`);
});

test.for([
  ['Too small', 'Too small. Change'],
  ['Too small.', 'Too small. Change'],
  ['Did you mean 3?', 'Did you mean 3? Change'],
])('the schema message "%s" ends its sentence once', async ([message, shown]) => {
  await expect(task({ name: 'a', input: z.number().min(3, message) }, noop).run(1)).rejects.toThrow(shown);
});

test('a worker refuses a limit by a field that the schema lacks', async () => {
  const app = await opened(createApp);
  const input = z.object({ user: z.object({ id: z.number() }), more: z.record(z.string(), z.number()) });
  const work = (by) => app.work({ tasks: [task({ name: by, input, rateLimit: { limit: 1, per: '1h', by } }, noop)] });
  await Promise.all(['user', 'user.id', 'more.any'].map(work));
  await expect(work('usr')).rejects.toThrow('is by "usr", but its input has no field "usr". Did you mean "user"?');
  await expect(work('user.name')).rejects.toThrow('no field "name". Its fields are id.');
});

test("a launch plan may fix the field that its target's limit is by, and refuses a misspelt one", async () => {
  const input = z.object({ user: z.string() });
  const planBy = (by) =>
    launchPlan(
      task({ name: 'mail', input, concurrency: { limit: 1, by } }, ({ user }) => user),
      { name: 'toAda', fixed: { user: 'ada' } },
    );
  const app = await opened(createApp);
  await app.work({ tasks: [planBy('user')] });
  expect(await (await app.delay('toAda', {})).result()).toBe('ada');
  expect(() => planBy('usr')).toThrow('Did you mean "user"?');
});

test('a long secret that is given as an option is hidden whole', async () => {
  const misuse = task({ name: 'misuse' }, (_, ctx) => echo.delay(1, { priority: ctx.secret('KEY') }));
  const app = await opened(createTestApp, { tasks: [misuse, echo], secrets: { KEY: 'pem'.repeat(1000) } });
  await expect((await app.delay(misuse)).result()).rejects.toThrow('not "***"');
});

test("a handle works from inside one of Vue's refs", async () => {
  await opened(createApp);
  expect(await ref(await echo.delay(1)).value.cancel()).toBe(true);
});

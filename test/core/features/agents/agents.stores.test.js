import { agent, sensor, task } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage, workingApp } from '../../../support/apps.js';
import { gate, reaches, rejectionOf } from '../../../support/waiting.js';

/** A service whose works run until the test ends them. */
function newService(options, overrides = {}) {
  const [works, calls] = [new Map(), []];
  const verbs = {
    create(input, { key }) {
      if (!works.has(key)) works.set(key, { state: 'running', progress: input });
      return { key };
    },
    get: ({ key }) => works.get(key),
    delete: ({ key }) => works.delete(key),
  };
  const noted = Object.entries(verbs).map(([verb, usual]) => [
    verb,
    (argument, ctx) => {
      const count = calls.filter((one) => one === verb).length + 1;
      calls.push(verb);
      return (overrides[verb] ?? ((usual) => usual()))(() => usual(argument, ctx), count, ctx);
    },
  ]);
  const end = (status) => works.set([...works.keys()].at(-1), status);
  const render = agent({ name: 'render', interval: 5, backoff: 0, ...options }, Object.fromEntries(noted));
  return { render, works, end, count: (verb) => calls.filter((one) => one === verb).length };
}

test('an agent holds no slot while it waits, and a restart does not create its work again', async () => {
  const { render, count, end } = newService();
  const other = task({ name: 'other' }, () => 'ran');
  const open = await sharedStorage();
  const first = await open();
  await first.work({ tasks: [render, other], concurrency: 1 });
  const job = await first.delay(render, 'half');
  await expect.poll(async () => (await job.get()).progress).toBe('half');
  expect(await (await first.delay(other)).result()).toBe('ran');
  await first.close();

  end({ state: 'succeeded', result: 'film' });
  const second = await open();
  await second.work({ tasks: [render] });
  expect(await second.job(job.id).result()).toBe('film');
  expect([count('create'), (await second.job(job.id).get()).attempts.length]).toEqual([1, 1]);
});

test('a create that times out is tried again with the same key, and work that failed gets a new one', async () => {
  const lost = (usual, count) => (count === 1 ? usual() && gate() : usual());
  const { render, works, count, end } = newService({ retries: 2, callTimeout: 50 }, { create: lost });
  const job = await (await workingApp([render])).delay(render);
  await expect.poll(() => count('get')).toBeGreaterThan(0);
  expect([count('create'), works.size]).toEqual([2, 1]);
  end({ state: 'failed', error: 'no disk' });
  await expect.poll(() => works.size).toBe(2);
  end({ state: 'succeeded' });
  await job.result();
  expect((await job.get()).attempts.map(({ error }) => error?.code ?? error?.message)).toEqual([
    'CALL_TIMEOUT',
    'no disk',
    undefined,
  ]);
});

test('a cancel deletes the work, even if that fails at first, and a signal does not wake it', async () => {
  const flaky = (usual, count) => (count < 3 ? Promise.reject(new Error('busy')) : usual());
  const { render, works, count } = newService({}, { delete: flaky });
  const idle = newService({ name: 'idle', interval: '1h' });
  const app = await workingApp([render, idle.render]);
  const [job, asleep] = [await app.delay(render), await app.delay(idle.render)];
  await expect.poll(() => count('get')).toBeGreaterThan(0);
  await job.cancel();
  await reaches(job, 'cancelled');
  expect([works.size, count('delete')]).toEqual([0, 3]);

  await reaches(asleep, 'waiting');
  await asleep.send('hello');
  await app.worker.drain();
  expect(idle.count('get')).toBeLessThanOrEqual(2);
});

test('a timeout spans the waits, and deletes the work', async () => {
  const { render, works } = newService({ timeout: 50, interval: '1h' });
  const job = await (await workingApp([render])).delay(render);
  expect((await rejectionOf(job.result())).cause.code).toBe('TIMEOUT');
  expect(works.size).toBe(0);
});

test('ten faults of get in a row fail the attempt, and a retry takes the same work up again', async () => {
  const down = (usual, count) => (count <= 10 ? Promise.reject(new Error('down')) : usual());
  const { render, count, end } = newService({}, { get: down });
  const job = await (await workingApp([render])).delay(render);
  expect((await rejectionOf(job.result())).cause.message).toBe('down');
  end({ state: 'succeeded', result: 1 });
  await job.retry();
  expect([await job.result(), count('create'), count('get')]).toEqual([1, 1, 11]);
});

test('the one-call form gets the same key on every try, and each job its own', async () => {
  const keys = [];
  const charge = agent(
    { name: 'charge', retries: 1, backoff: 0 },
    { do: (_, { key, attempt }) => (keys.push(key) && attempt === 2 ? 'paid' : Promise.reject(new Error('lost'))) },
  );
  const app = await workingApp([charge]);
  for (const _ of [1, 2]) expect(await (await app.delay(charge)).result()).toBe('paid');
  expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 2]);
});

test('a sensor is asked until it is true, by the worker of its queue', async () => {
  let pokes = 0;
  const third = sensor({ name: 'third', queue: 'sensors', interval: 1 }, (word) => ++pokes >= 3 && word);
  const app = await workingApp([third], { queues: ['default'] });
  const job = await app.delay(third, 'there');
  await app.worker.drain();
  expect(pokes).toBe(0);
  await app.work({ tasks: [third], queues: ['sensors'] });
  expect([await job.result(), pokes]).toEqual(['there', 3]);
});

test('run() sees an agent through in place, and deletes its work on an abort', async () => {
  const { render, works, count, end } = newService();
  const running = render.run();
  await expect.poll(() => count('get')).toBeGreaterThan(1);
  end({ state: 'succeeded', result: 'film' });
  expect(await running).toBe('film');

  const controller = new AbortController();
  const aborted = rejectionOf(render.run(undefined, { signal: controller.signal }));
  await expect.poll(() => works.size).toBe(2);
  controller.abort('enough');
  expect(await aborted).toBe('enough');
  await expect.poll(() => works.size).toBe(1);
});

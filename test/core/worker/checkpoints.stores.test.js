import { task } from 'tidework';
import { expect, test } from 'vitest';
import { sharedStorage, workingApp } from '../../support/apps.js';
import { faultyLink } from '../../support/stores.js';
import { gate, rejectionOf } from '../../support/waiting.js';

test('a loop of 10 that fails at step 5 resumes at 5, by a retry or by hand', async () => {
  const steps = [];
  const loop = task({ name: 'loop', retries: 1, backoff: 0 }, async (_, { checkpoint, attempt }) => {
    for (let step = checkpoint.read()?.step ?? 0; step < 10; step++) {
      steps.push(step);
      if (step === 5 && attempt < 3) throw new Error('at five');
      await checkpoint.write({ step: step + 1, large: 'x'.repeat(2000) });
    }
    return checkpoint.read().step;
  });
  await workingApp([loop]);
  const job = await loop.delay();
  await rejectionOf(job.result());
  await job.retry();
  expect([await job.result(), steps]).toEqual([10, [0, 1, 2, 3, 4, 5, 5, 5, 6, 7, 8, 9]]);
});

test('a checkpoint goes when its job succeeds', async () => {
  let store;
  const app = await (await sharedStorage())({ wrap: (given) => (store = given) });
  const values = async () =>
    (await store.read([{ kind: 'count', index: 'id', from: '/value/', to: '/value/~' }])).answers[0];
  const saver = task({ name: 'saver' }, (_, { checkpoint }) => checkpoint.write('x'.repeat(2000)).then(values));
  await app.work({ tasks: [saver] });
  expect([await (await saver.delay()).result(), await values()]).toEqual([1, 0]);
});

test('another worker reads the checkpoint, and the one that lost the lease cannot write', async () => {
  const [open, link, written, thaw, refused] = [await sharedStorage(), faultyLink(), gate(), gate(), gate()];
  const [cutOff, other] = [await open({ wrap: link.wrap }), await open({ wrap: link.bypass })];
  const stale = task({ name: 'contested' }, async (_, { checkpoint }) => {
    written.open(await checkpoint.write('durable'));
    await thaw;
    refused.open(await checkpoint.write('stale').catch(({ code }) => code));
  });
  const fresh = task({ name: 'contested', retries: 1, backoff: 0 }, (_, { checkpoint, attempt }) =>
    attempt === 1 ? refused.then(() => Promise.reject(new Error('again'))) : checkpoint.read(),
  );
  const job = await other.delay('contested');
  const worker = await cutOff.work({ tasks: [stale], lease: 200 });
  await written;
  // It claims no more, so the later attempts are the other worker's.
  void worker.stop();
  link.cutFor(200);
  await other.work({ tasks: [fresh] });
  await expect.poll(() => job.get()).toMatchObject({ state: 'running', interruptions: 1 });
  link.down = false;
  thaw.open();
  expect(await refused).toBe('INTERRUPTED');
  expect(await job.result()).toBe('durable');
});

test('run() keeps a checkpoint for the one attempt, and refuses what could not be stored', async () => {
  const once = task({ name: 'once' }, async (value, { checkpoint }) => [
    checkpoint.read(),
    await checkpoint.write(value),
    checkpoint.read(),
  ]);
  expect(await once.run(1)).toEqual([undefined, undefined, 1]);
  await expect(once.run({ f() {} })).rejects.toThrow('checkpoint.f is a function');
});

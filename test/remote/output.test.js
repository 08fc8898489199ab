import { eager, memoryStore, RetryLater, task } from 'tidework';
import { forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { allOf, applied, valuesOf } from '../support/output.js';
import { serve } from '../support/served.js';
import { collect, gate, rejectionOf, upTo } from '../support/waiting.js';

/** Emits 0 to 9, waits, and then either goes on to 19 or starts again with letters. */
function talker(startsAgain) {
  const go = gate();
  let runs = 0;
  const talk = task({ name: 'talk' }, async (_, { emit }) => {
    if (runs++ > 0) return void (await Promise.all(['a', 'b'].map(emit)));
    for (const n of upTo(10)) await emit(n);
    await go;
    if (startsAgain) throw new RetryLater(0);
    for (const n of upTo(10)) await emit(10 + n);
  });
  return { talk, go };
}

const outboxOf = (served, store = 'memory:') =>
  opened(createApp, { store, plugins: [forward({ to: served.client('user-ada'), tasks: ['talk'], subject: 'ada' })] });

test('a client follows output through a cut of every connection, and gets each chunk once', async () => {
  const { talk, go } = talker(false);
  const served = await serve([talk]);
  const job = await served.client('user-ada').delay(talk, null, { id: 'mine' });
  const seen = collect(job.output$);
  await expect.poll(() => seen.values).toHaveLength(10);
  served.server.closeAllConnections();
  go.open();
  await expect.poll(() => seen.completed).toBe(true);
  expect(seen.values).toEqual(upTo(20).map((index) => ({ index, value: index })));
  expect((await served.ask('user-ada', 'GET /jobs/mine/output?from=18')).body).toMatchObject({
    index: 18,
    chunks: [18, 19],
    ended: true,
  });
});

test("a subject gets no other's output, no hidden child's, and no stacks", async () => {
  const inner = task({ name: 'inner' }, (_, { emit }) => emit('secret'));
  const outer = eager({ name: 'outer' }, (_, ctx) => ctx.emit(new Error('shown')).then(() => ctx.call(inner)));
  const served = await serve([outer], { work: [outer, inner], children: 'hidden' });
  const [ada, eve, admin] = ['user-ada', 'user-eve', 'root'].map((token) => served.client(token));
  const job = await ada.delay(outer);
  expect(await valuesOf(job)).toMatchObject([{ message: 'shown', stack: '' }]);
  const [{ id }] = (await ada.jobs.list({ parent: job.id })).jobs;
  expect([await valuesOf(ada.job(id)), await valuesOf(admin.job(id))]).toEqual([[], ['secret']]);
  expect((await rejectionOf(allOf(eve.job(job.id).output()))).code).toBe('JOB_NOT_FOUND');
});

test('an outbox copies output as it comes, goes on after a reload, and has all of it when the job ends', async () => {
  const { talk, go } = talker(false);
  const [served, store] = [await serve([talk]), memoryStore()];
  const before = await outboxOf(served, store);
  const { id, output$ } = await before.delay('talk');
  const seen = collect(output$);
  await expect.poll(() => seen.values).toHaveLength(10);
  await before.close({ grace: 0 });
  const job = (await outboxOf(served, store)).job(id);
  const again = collect(job.output$);
  go.open();
  await job.result();
  served.intercept = () => new Response('', { status: 503 });
  expect(await valuesOf(job)).toEqual(upTo(20));
  await expect.poll(() => again.completed).toBe(true);
  expect(again.values.map(({ index }) => index)).toEqual(upTo(20));
});

test("an outbox's copy steps back when the server's handler starts again", async () => {
  const { talk, go } = talker(true);
  const job = await (await outboxOf(await serve([talk]))).delay('talk');
  const seen = collect(job.output$);
  await expect.poll(() => seen.values).toHaveLength(10);
  go.open();
  await expect.poll(() => seen.completed).toBe(true);
  expect([applied(seen.values), await valuesOf(job)]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
});

import { eager, RetryLater, task } from 'tidework';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { newApp, sharedStorage, workingApp } from '../../../support/apps.js';
import { allOf, applied, valuesOf } from '../../../support/output.js';
import { faultyLink, metered, newMeter, OF_A_WORKER, recordsOf } from '../../../support/stores.js';
import { collect, gate, reaches, rejectionOf, untilAborted, upTo } from '../../../support/waiting.js';
import { stage } from '../../../support/workflows.js';

const lines = task({ name: 'lines' }, async (values, { emit }) => {
  for (const value of values) await emit(value);
});

test('a subscriber that comes in the middle gets all of it once, then the rest live, and then the end', async () => {
  const [connect, half] = [await sharedStorage(), gate()];
  const talk = task({ name: 'talk' }, async (_, { emit }) => {
    for (const n of upTo(500)) await emit(n);
    await half;
    for (const n of upTo(500)) await emit(500 + n);
  });
  const [app, other] = [await connect(), await connect()];
  const job = await app.delay(talk);
  const early = collect(other.job(job.id).output$);
  await app.work({ tasks: [talk] });
  await expect.poll(() => early.values).toHaveLength(500);
  const late = collect(other.job(job.id).output$);
  await expect.poll(() => late.values).toHaveLength(500);
  expect([early.completed, late.completed]).toEqual([false, false]);
  half.open();
  await expect.poll(() => [early.completed, late.completed]).toEqual([true, true]);
  const whole = upTo(1000).map((index) => ({ index, value: index }));
  expect([early.values, late.values, await allOf(job.output({ from: 777 }))]).toEqual([whole, whole, whole.slice(777)]);
});

test('any value is kept as it was at the call, in order, awaited or not', async () => {
  const careless = task({ name: 'careless' }, (_, { emit }) => {
    const changing = { n: 1 };
    for (const value of [changing, new Blob(['tide']), undefined, new Date(5)]) void emit(value);
    changing.n = 2;
  });
  const job = await (await workingApp([careless])).delay(careless);
  const [first, blob, ...rest] = await valuesOf(job);
  expect([first, await blob.text(), rest]).toEqual([{ n: 1 }, 'tide', [undefined, new Date(5)]]);
});

test('a job that fails or is cancelled keeps what it emitted, and its stream completes', async () => {
  const ends = task({ name: 'ends' }, async (fails, { emit, signal }) => {
    await emit('so far');
    if (fails) throw new Error('no');
    await untilAborted(signal);
  });
  const app = await workingApp([ends]);
  const [failing, cancelled] = await app.map(ends, [true, false]);
  const seen = collect(cancelled.output$);
  await expect.poll(() => seen.values).toHaveLength(1);
  await cancelled.cancel();
  await expect.poll(() => seen.completed).toBe(true);
  expect([await valuesOf(failing), await valuesOf(cancelled)]).toEqual([['so far'], ['so far']]);
});

test('a handler that starts again goes on from its checkpoint, and a live subscriber sees the index step back', async () => {
  const [read, again] = [gate(), gate()];
  const resumes = task({ name: 'resumes' }, async (_, { emit, checkpoint }) => {
    if (checkpoint.read()) return again.then(() => emit('c'));
    void emit('a');
    void checkpoint.write(1);
    await Promise.all(['void', 'void', 'void'].map(emit));
    await read;
    throw new RetryLater(0);
  });
  const job = await (await workingApp([resumes])).delay(resumes);
  const [live, slow] = [collect(job.output$), job.output()];
  await expect.poll(() => live.values).toHaveLength(4);
  const before = [await slow.next(), await slow.next(), await slow.next()].map(({ value }) => value);
  read.open();
  again.open();
  await expect.poll(() => live.completed).toBe(true);
  expect(live.values.map(({ index }) => index)).toEqual([0, 1, 2, 3, 1]);
  expect([applied([...before, ...(await allOf(slow))]), await valuesOf(job)]).toEqual([
    ['a', 'c'],
    ['a', 'c'],
  ]);
});

test('with no checkpoint it starts at 0, and the earlier chunks go even if it emits nothing', async () => {
  const fades = task({ name: 'fades' }, async (_, { emit, attempt }) => {
    for (const n of upTo(3 - attempt)) await emit(`${attempt}.${n}`);
    throw new Error('no');
  });
  const job = await (await workingApp([fades])).delay(fades);
  const outputs = [await valuesOf(job)];
  while (outputs.length < 3) outputs.push(await job.retry().then(() => valuesOf(job)));
  expect(outputs).toEqual([['1.0', '1.1'], ['2.0'], []]);
});

test('a batch whose reply is lost is stored once', async () => {
  const link = faultyLink();
  link.losesReplyTo = ({ insert }) => insert.some(({ id }) => id.includes('/output/'));
  const app = await newApp({ wrap: link.wrap });
  await app.work({ tasks: [lines] });
  expect([await valuesOf(await app.delay(lines, upTo(5))), link.failures]).toEqual([upTo(5), 1]);
});

test('a chunk that is refused rejects its own call and leaves no gap', async () => {
  const typed = task({ name: 'typed', emits: z.string().trim() }, async (_, { emit }) => {
    const outcomes = [];
    for (const value of [' a ', 5, 'x'.repeat(600), 'x'.repeat(600), 'b'])
      outcomes.push(await emit(value).catch(({ code }) => code));
    return outcomes;
  });
  const app = await newApp({ limits: { valueBytes: 1000 } });
  await app.work({ tasks: [typed] });
  const job = await app.delay(typed);
  expect(await job.result()).toEqual([undefined, 'VALIDATION', undefined, 'LIMIT', undefined]);
  expect(await valuesOf(job)).toEqual(['a', 'x'.repeat(600), 'b']);
});

test('the limit counts what earlier attempts kept, and a job whose output was cut does not succeed', async () => {
  const grows = task({ name: 'grows', retries: 1, backoff: 0 }, async (_, { emit, checkpoint, attempt }) => {
    void emit('x'.repeat(600));
    if (attempt === 1) await checkpoint.write(1).then(() => Promise.reject(new Error('again')));
  });
  const app = await newApp({ limits: { valueBytes: 1000 } });
  await app.work({ tasks: [grows] });
  expect((await rejectionOf((await app.delay(grows)).result())).cause.code).toBe('LIMIT');
});

test('a reader that stalls holds up nothing and reads a page at a time, and chunks are written once', async () => {
  const meter = newMeter();
  const app = await newApp({ wrap: (store) => metered(store, meter) });
  const flood = task({ name: 'flood' }, async (_, { emit }) => {
    for (const n of upTo(8000)) await emit(`${n}`.padEnd(1000));
  });
  const job = await app.delay(flood);
  const reader = job.output();
  const first = reader.next();
  await app.work({ tasks: [flood] });
  await Promise.all([job.result(), first]);
  expect([meter.bytesRead < 4e6, meter.bytesWritten < 9e6]).toEqual([true, true]);
  expect((await allOf(reader)).map(({ value }) => Number(value))).toEqual(upTo(8000).slice(1));
});

test('output goes when its job does', async () => {
  const app = await workingApp([lines]);
  await app.delay(lines, ['x'.repeat(9e6), 'y'], { keep: 0 });
  await app.worker.drain();
  await expect.poll(() => recordsOf(app)).toMatchObject(OF_A_WORKER);
});

test('a missing job, bad options, a signal and a closed app each end a reader with their own error', async () => {
  const app = await newApp();
  const job = await app.delay(lines, []);
  const controller = new AbortController();
  const readers = [app.job('none').output(), job.output({ from: -1 }), job.output({ signal: controller.signal })];
  const errors = [...readers, job.output()].map((reader) => rejectionOf(reader.next()));
  const observed = collect(job.output$);
  controller.abort({ code: 'MINE' });
  await Promise.all(errors.slice(0, 3));
  await app.close();
  expect((await Promise.all(errors)).map(({ code }) => code)).toEqual(['JOB_NOT_FOUND', 'USAGE', 'MINE', 'APP_CLOSED']);
  await expect.poll(() => observed.completed).toBe(true);
});

describe('a workflow', () => {
  test('emits nothing twice, however often it is replayed', async () => {
    const define = () => [
      eager({ name: 'story' }, async (_, ctx) => {
        for (const n of upTo(3)) {
          await ctx.emit(await ctx.step('word', () => `word ${n}`));
          await ctx.sleep('1h');
        }
        await ctx.emit('end');
      }),
    ];
    const { app, deploy, advance } = await stage(define);
    const job = await app.delay('story');
    const live = collect(job.output$);
    for (const _ of upTo(3)) {
      await reaches(job, 'waiting');
      await deploy();
      await advance(3_600_000);
    }
    await expect.poll(() => live.completed).toBe(true);
    expect(live.values).toEqual(['word 0', 'word 1', 'word 2', 'end'].map((value, index) => ({ index, value })));
  });

  test('that is retried keeps what came before its failure, and from the start keeps nothing', async () => {
    let round = 0;
    const flaky = eager({ name: 'flaky' }, async (_, ctx) => {
      await ctx.emit(await ctx.step('first', () => `began ${round}`));
      await ctx
        .step('second', () => Promise.reject(new Error(`failed ${round}`)))
        .catch(async (error) => {
          await ctx.emit(error.message);
          throw error;
        });
    });
    const job = await (await workingApp([flaky])).delay(flaky);
    const outputs = [await valuesOf(job)];
    for (const from of [undefined, 'start']) {
      round++;
      outputs.push(await job.retry({ from }).then(() => valuesOf(job)));
    }
    expect(outputs).toEqual([
      ['began 0', 'failed 0'],
      ['began 0', 'failed 1'],
      ['began 2', 'failed 2'],
    ]);
  });

  test('is told that a step cannot emit', async () => {
    const inside = eager({ name: 'inside' }, (_, ctx) => ctx.step('talk', () => ctx.emit('lost on replay')));
    const job = await (await workingApp([inside])).delay(inside);
    await expect(job.result()).rejects.toThrow('A step cannot emit');
  });
});

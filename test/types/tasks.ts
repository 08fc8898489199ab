// This file is only compiled. Each line fails to compile if a type is other than it says.
import { Worker as NodeWorker } from 'node:worker_threads';
import type { Observable } from 'rxjs';
import {
  batchTask,
  type FailedJob,
  type InputOf,
  type JobHandle,
  type JobSnapshot,
  type ResultOf,
  task,
  taskRef,
} from 'tidework';
import { createApp as createBrowserApp } from 'tidework/browser';
import { createApp } from 'tidework/node';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

type Size = { width: number; unit: string };
const resize = task({ name: 'resize' }, async (input: Size) => ({ area: input.width ** 2 }));
const size = { width: 1, unit: 'px' };
const app = await createApp();

// The handler's types reach every way of calling it.
expectTypeOf(await resize.run(size)).toEqualTypeOf<{ area: number }>();
expectTypeOf(await resize.delay(size)).toEqualTypeOf<JobHandle<{ area: number }, Size>>();
expectTypeOf(await app.map(resize, [size])).toEqualTypeOf<JobHandle<{ area: number }, Size>[]>();
expectTypeOf((await app.delay(resize, size)).state$).toEqualTypeOf<Observable<JobSnapshot<{ area: number }, Size>>>();
expectTypeOf(await (await app.delay('resize', size)).result()).toBeUnknown();
// @ts-expect-error: the input is missing.
resize.delay();
// @ts-expect-error: a field has the wrong type.
app.delay(resize, { width: '1', unit: 'px' });
// @ts-expect-error: one id cannot name many jobs.
resize.map([size], { id: 'one' });
// @ts-expect-error: a task is not callable.
resize(size);
// @ts-expect-error: the option is misspelt.
task({ name: 'a', retry: 3 }, () => {});

task({ name: 'nothing' }, () => 1).delay();
task({ name: 'parent' }, async (_: undefined, ctx) => {
  await ctx.delay(resize, size);
  // @ts-expect-error: a child's input is checked too.
  await ctx.delay(resize, 1);
});

// Bound fields become optional.
const inPixels = resize.partial({ unit: 'px' });
expectTypeOf<InputOf<typeof inPixels>>().toEqualTypeOf<{ width: number; unit?: string }>();
inPixels.partial({ width: 1 }).run();
// @ts-expect-error: there is no such field.
resize.partial({ height: 1 });

// A reference has the types and not the handler.
const reference = taskRef<typeof resize>('resize');
expectTypeOf(await reference.delay(size)).toEqualTypeOf<JobHandle<{ area: number }, Size>>();
expectTypeOf(reference).not.toHaveProperty('run');

// Callers give a schema's input, and handlers get its output.
const parsed = task(
  { name: 'parsed', input: z.string().transform(Number), output: z.number().transform(String) },
  (n) => {
    expectTypeOf(n).toBeNumber();
    return n;
  },
);
expectTypeOf<InputOf<typeof parsed>>().toBeString();
expectTypeOf<ResultOf<typeof parsed>>().toBeString();
// @ts-expect-error: the result does not fit the schema.
task({ name: 'wrong', output: z.number() }, () => 'text');

const forgetful = task({ name: 'forgetful', storeResult: false }, () => 1);
expectTypeOf(await (await forgetful.delay()).result()).toBeUndefined();
expectTypeOf(await forgetful.run()).toBeNumber();

// Each runtime takes its own kind of thread.
// @ts-expect-error: Node has no Web Workers.
app.work({ spawn: () => new Worker('worker.js') });
app.work({ spawn: () => new NodeWorker('./worker.js'), threads: 2 });
// @ts-expect-error: a browser has no worker_threads.
(await createBrowserApp()).work({ module: './tasks.ts' });

// Chunks have the type of `emits`.
const speak = task({ name: 'speak', emits: z.string() }, async (_: undefined, ctx) => {
  await ctx.emit('token');
  // @ts-expect-error: a chunk is text.
  await ctx.emit(1);
});
for await (const { value } of (await speak.delay()).output()) expectTypeOf(value).toBeString();
// @ts-expect-error: a new input is checked too.
await (await resize.delay(size)).update({ input: 1 });

// A batch task is called with one input, and an error among its results is no result.
const lengths = batchTask({ name: 'lengths', size: 9, wait: '1s' }, (texts: string[]) =>
  texts.map((text) => (text ? text.length : new Error('empty'))),
);
expectTypeOf(await lengths.delay('a')).toEqualTypeOf<JobHandle<number, string>>();
expectTypeOf(
  await batchTask({ name: 'b', size: 9, wait: 1, input: z.number() }, async (all) => void all.sort()).run(1),
).toBeUndefined();

const alert = task({ name: 'alert' }, ({ input, error }: FailedJob<Size>) => input.width + error.message);
task({ name: 'followed', onFailure: alert, onSuccess: taskRef('elsewhere') }, (input: Size) => input);

// This file is only compiled. Each line fails to compile if a type is other than it says.
import { agent, type InputOf, type ResultOf, sensor, task } from 'tidework';
import { connect, type RemoteJob } from 'tidework/client';
import { createApp, type FoundFile, fileSensor, processTask } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const render = agent(
  { name: 'render' },
  {
    create: async (input: { frames: number }) => ({ id: String(input.frames) }),
    get: async (handle) => (handle.id ? { state: 'succeeded', result: handle.id.length } : { state: 'running' }),
  },
);
expectTypeOf<InputOf<typeof render>>().toEqualTypeOf<{ frames: number }>();
expectTypeOf<ResultOf<typeof render>>().toBeNumber();

const charge = agent(
  { name: 'charge', input: z.number() },
  { do: async (cents, { key }) => `${cents.toFixed()} ${key}` },
);
expectTypeOf(await charge.run(1)).toBeString();

const found = sensor({ name: 'found' }, async (word: string) => word.length > 1 && { word });
expectTypeOf(await found.run('a')).toEqualTypeOf<{ word: string }>();
expectTypeOf(await fileSensor({ name: 'file', path: 'a.csv' }).run()).toEqualTypeOf<FoundFile>();

const count = processTask({ name: 'count', command: ['wc'], input: z.string(), output: z.number() });
expectTypeOf(await count.run('a')).toBeNumber();

const double = task({ name: 'double' }, (n: number) => n * 2);
const remote = connect({ url: '/jobs', token: async () => null });
expectTypeOf(await remote.delay(double, 1)).toEqualTypeOf<RemoteJob<number, number>>();
// @ts-expect-error: the input has the wrong type.
remote.delay(double, '1');
// @ts-expect-error: authorize is required.
createHandler(await createApp(), { tasks: [double] });

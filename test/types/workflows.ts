// This file is only compiled. Each line fails to compile if a type is other than it says.
import { dynamic, eager, type InputOf, launchPlan, type Ref, type ResultOf, task, workflow } from 'tidework';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const square = task({ name: 'square' }, (n: number) => n * n);
const describe = task({ name: 'describe' }, (input: { n: number; unit?: string }) => ({ text: '', sizes: [input.n] }));
const Input = z.object({ n: z.number(), label: z.string(), items: z.array(z.number()) });

const named = workflow({ name: 'named', input: Input }, (input, flow) => {
  // @ts-expect-error: a string is wired into a number.
  flow.call(square, input.label);
  // @ts-expect-error: the same inside an object.
  flow.call(describe, { n: input.label });
  // @ts-expect-error: a required field is unbound.
  flow.call(describe, { unit: 'px' });
  // @ts-expect-error: there is no such field.
  input.nothing;
  // @ts-expect-error: a reference is not a number.
  input.n * 2;
  // @ts-expect-error: the items have the wrong type.
  flow.map(describe, input.items);
  const described = flow.call(describe, { n: flow.call(square, input.items[0]), unit: 'px' });
  return {
    text: described.text,
    all: flow.map(square, described.sizes),
    some: flow.map(square, [1, input.n], { minSuccessRatio: 0.5 }),
    either: flow.when(
      [input.n, '>', 1],
      () => input.label,
      () => 0,
    ),
  };
});
expectTypeOf<InputOf<typeof named>>().toEqualTypeOf<z.input<typeof Input>>();
expectTypeOf<ResultOf<typeof named>>().toEqualTypeOf<{
  text: string;
  all: number[];
  some: (number | null)[];
  either: string | number;
}>();

const pair = workflow({ name: 'pair' }, (n: Ref<number>, flow) => [flow.call(square, n), flow.waitFor<string>('word')]);
expectTypeOf<InputOf<typeof pair>>().toBeNumber();
expectTypeOf<ResultOf<typeof pair>>().toEqualTypeOf<[number, string]>();
workflow({ name: 'nested' }, (_, flow) => flow.call(square, flow.call(pair, 1)[0])).delay();

const many = dynamic({ name: 'many' }, (items: number[], flow) => items.map((n) => flow.call(square, n)));
expectTypeOf(await many.run([1])).toEqualTypeOf<number[]>();

const code = eager({ name: 'code' }, async (n: number, ctx) => {
  // @ts-expect-error: a call's input is checked.
  await ctx.call(square, 'two');
  expectTypeOf(await ctx.map(square, [n])).toEqualTypeOf<number[]>();
  expectTypeOf(await ctx.map(square, [n], { minSuccessRatio: 0 })).toEqualTypeOf<(number | null)[]>();
  expectTypeOf(await ctx.step('s', async () => 'text')).toBeString();
  return n > 0 ? ctx.continueAsNew(n - 1) : ctx.call(pair, n);
});
expectTypeOf<ResultOf<typeof code>>().toEqualTypeOf<[number, string]>();

const plan = launchPlan(named, { name: 'plan', defaults: { n: 1 }, fixed: { label: 'a' } });
plan.delay({ items: [], n: 2 });
// @ts-expect-error: the field is fixed.
plan.delay({ items: [], label: 'b' });
// @ts-expect-error: a field with no preset is missing.
plan.delay({});

// One workflow of each form. The same file runs in a browser, on threads, and in place.
import { dynamic, eager, JobFailedError, launchPlan, type Ref, task, workflow } from 'tidework';
import { z } from 'zod';

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

const Points = z.object({
  x: z.array(z.number()).describe('Where each point lies'),
  y: z.array(z.number()).describe('What was measured there'),
});

export const slope = task({ name: 'slope', input: Points }, ({ x, y }) => {
  const covariance = mean(x.map((value, index) => value * (y[index] as number))) - mean(x) * mean(y);
  return covariance / (mean(x.map((value) => value ** 2)) - mean(x) ** 2);
});

export const intercept = task(
  { name: 'intercept', input: Points.extend({ slope: z.number() }) },
  ({ x, y, slope }) => mean(y) - slope * mean(x),
);

export const regression = workflow(
  { name: 'regression', description: 'Least squares', input: Points },
  ({ x, y }, flow) => {
    const m = flow.call(slope, { x, y });
    return { slope: m, intercept: flow.call(intercept, { x, y, slope: m }) };
  },
);

export const open = task({ name: 'open' }, (_: unknown, ctx) => ctx.log('Setting up'));
export const close = task({ name: 'close' }, (_: unknown, ctx) => ctx.log('Tearing down'));
export const subtractOne = task({ name: 'subtractOne' }, (n: number) => n - 1);
export const square = task({ name: 'square' }, (n: number) => n * n);

export const squareBefore = workflow({ name: 'squareBefore', setup: open, teardown: close }, (n: Ref<number>, flow) =>
  flow.call(square, flow.call(subtractOne, n)),
);

export const countWords = task({ name: 'countWords' }, ({ text }: { text: string }) => {
  const counts = new Map<string, number>();
  for (const word of text.match(/\S+/g) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
});

export const wordCount = workflow({ name: 'wordCount' }, (input: Ref<{ text: string }>, flow) =>
  flow.call(countWords, input),
);

export const countSample = launchPlan(wordCount, {
  name: 'countSample',
  defaults: { text: 'the cat took the apple and ate the apple' },
});

export const pickRepeated = task({ name: 'pickRepeated' }, (counts: Map<string, number>) =>
  [...counts].filter(([, count]) => count > 1).map(([word]) => word),
);

export const repeatedWords = workflow({ name: 'repeatedWords' }, (_, flow) =>
  flow.call(pickRepeated, flow.call(countSample)),
);

export const addOne = task({ name: 'addOne' }, (n: number) => {
  if (n < 0) throw new RangeError(`${n} is negative`);
  return n + 1;
});

export const double = task({ name: 'double' }, (n: number) => n * 2);

export const addAndDouble = eager({ name: 'addAndDouble' }, async (n: number, ctx) => {
  try {
    return await ctx.call(double, await ctx.call(addOne, n));
  } catch (error) {
    if (error instanceof JobFailedError) return 0;
    throw error;
  }
});

export const squaresBelow = dynamic({ name: 'squaresBelow' }, (count: number, flow) =>
  Array.from({ length: count }, (_, n) => flow.call(square, n)),
);

export const sumOfSquares = eager({ name: 'sumOfSquares' }, async (count: number, ctx) =>
  (await ctx.call(squaresBelow, count)).reduce((sum, square) => sum + square, 0),
);

export const twiceTheSum = eager({ name: 'twiceTheSum' }, async (count: number, ctx) =>
  ctx.call(double, await ctx.call(sumOfSquares, count)),
);

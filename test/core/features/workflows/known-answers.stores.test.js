import { expect, test } from 'vitest';
import * as tasks from '../../../../examples/workflows/tasks.ts';
import { workingApp } from '../../../support/apps.js';
import { resultsOf } from '../../../support/waiting.js';

const LINE = { slope: -1.5, intercept: 3 };

test.for([
  [tasks.regression, { x: [-3, 0, 3], y: [7, 4, -2] }, LINE],
  [tasks.regression.partial({ y: [7, 4, -2] }), { x: [-3, 0, 3] }, LINE],
  [tasks.repeatedWords, undefined, ['the', 'apple']],
  [tasks.addAndDouble, 5, 12],
  [tasks.addAndDouble, -1, 0],
  [tasks.twiceTheSum, 4, 28],
])('$0.name of $1 gives $2, as a job and in place', async ([workflow, input, expected]) => {
  await workingApp(tasks);
  expect([await (await workflow.delay(input)).result(), await workflow.run(input)]).toEqual([expected, expected]);
});

test('subtract one, then square, between a setup and a teardown', async () => {
  const app = await workingApp(tasks);
  const job = await tasks.squareBefore.delay(10);
  expect(await job.result()).toBe(81);
  const children = (await app.jobs.list({ parent: job.id })).jobs.reverse();
  expect(children.map(({ task }) => task)).toEqual(['open', 'subtractOne', 'square', 'close']);
  for (const at of [1, 2, 3]) expect(children[at].createdAt).toBeGreaterThanOrEqual(children[at - 1].finishedAt);
});

test('eager calls eager calls dynamic, twice at once on one slot: each job has its parent and root', async () => {
  const app = await workingApp(tasks, { concurrency: 1 });
  const roots = await tasks.twiceTheSum.map([2, 3]);
  expect(await resultsOf(roots)).toEqual([2, 10]);
  const { jobs } = await app.jobs.list();
  const treeOf = (id, root) => {
    const job = jobs.find((job) => job.id === id);
    expect(job.root).toBe(root);
    const children = jobs.filter(({ parent }) => parent === id).reverse();
    return `${job.task} ${job.input}${children.length > 0 ? ` (${children.map(({ id }) => treeOf(id, root)).join(', ')})` : ''}`;
  };
  expect(roots.map(({ id }) => treeOf(id, id))).toEqual([
    'twiceTheSum 2 (sumOfSquares 2 (squaresBelow 2 (square 0, square 1)), double 1)',
    'twiceTheSum 3 (sumOfSquares 3 (squaresBelow 3 (square 0, square 1, square 2)), double 5)',
  ]);
});

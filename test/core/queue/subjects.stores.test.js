import { eager, task } from 'tidework';
import { expect, test } from 'vitest';
import { newApp, workingApp } from '../../support/apps.js';
import { resultsOf, upTo } from '../../support/waiting.js';

const who = task({ name: 'who', cache: { policies: [] } }, (_, { subject }) => subject);

test('a subject reaches handlers and their children, and shares no cache entry', async () => {
  const flow = eager({ name: 'flow' }, async (_, ctx) => [ctx.subject, await ctx.call(who)]);
  const app = await workingApp([flow, who]);
  for (const subject of ['ada', 'bob', undefined]) {
    expect(await (await app.delay(flow, null, { subject })).result()).toEqual([subject, subject]);
  }
});

test("lists and counts find one subject's jobs, in every state and page by page", async () => {
  const app = await newApp();
  const ids = [];
  for (const n of upTo(9)) {
    const subject = n % 3 ? 'a/b' : 'a';
    const job = await app.delay(n % 2 ? 'who' : 'other', n, { subject, tags: n < 5 ? ['early'] : [] });
    if (n % 3) ids.unshift(job.id);
  }
  await app.work({ tasks: [who] });
  await resultsOf((await app.jobs.list({ task: 'who' })).jobs.map(({ id }) => app.job(id)));

  const first = await app.jobs.list({ subject: 'a/b', limit: 4 });
  const second = await app.jobs.list({ subject: 'a/b', limit: 4, cursor: first.cursor });
  expect([...first.jobs, ...second.jobs].map(({ id }) => id)).toEqual(ids);
  expect(
    (await app.jobs.list({ subject: 'a/b', tag: 'early', state: 'queued' })).jobs.map(({ input }) => input),
  ).toEqual([4, 2]);
  expect(await app.jobs.counts({ subject: 'a/b' })).toMatchObject({ queued: 3, running: 0, succeeded: 3 });
  expect(await app.jobs.counts({ subject: 'a', task: 'who' })).toMatchObject({ queued: 0, succeeded: 1 });
});

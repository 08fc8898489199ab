// What a page downloads and when, and what happens when it cannot.
import { expect, test } from 'vitest';
import { delay, openSite, ready, resultOf, run, snapshotOf } from '../../support/site.js';

const folder = new URL('loading-site', import.meta.url);
const UNAVAILABLE = { code: 'FEATURE_UNAVAILABLE' };

const loadedBy = (page) =>
  page.evaluate(() =>
    performance
      .getEntriesByType('resource')
      .flatMap(({ name, responseStatus }) => (responseStatus === 200 && /lazy-([a-z]+)/.exec(name)?.[1]) || []),
  );

/** As after a deploy that has removed the chunks. Gives a function that puts them back. */
async function remove(page, chunks) {
  await page.route(chunks, (route) => route.fulfill({ status: 404 }));
  return () => page.unroute(chunks);
}

/** Leaves a run of `relay` waiting for its child, in a tab that then stops working. */
async function waitingRun(page, options) {
  await page.evaluate(() => work('relay'));
  const id = await delay(page, 'relay', 'passed on', options);
  await expect.poll(() => snapshotOf(page, id)).toMatchObject({ state: 'waiting' });
  await page.evaluate(() => worker.stop());
  return id;
}

test('a page that runs a plain job downloads the engine, and no feature', async () => {
  const page = await (await openSite({ folder })).open();
  await page.evaluate(() => work('echo'));
  expect(await run(page, 'echo', 'plain')).toBe('plain');
  await page.evaluate(() => worker.drain());
  expect(await loadedBy(page)).toEqual(['engine']);
});

test.for([
  ['the device is offline', (page) => page.context().setOffline(true)],
  ['a deploy has removed the chunks', (page) => remove(page, /\.js$/)],
])('a page that has been open a moment can cancel, retry and list when %s', async ([, cut]) => {
  const { open } = await openSite({ folder });
  const workflow = await waitingRun(await open());
  const page = await open();
  const plain = await delay(page, 'unknown');
  const engineUrl = () => performance.getEntriesByType('resource').find(({ name }) => /lazy-engine/.test(name))?.name;
  await expect.poll(() => page.evaluate(engineUrl)).toBeDefined();
  // This joins the import that the page has begun by itself.
  await page.evaluate(`import('${await page.evaluate(engineUrl)}').then(() => {})`);
  await cut(page);

  for (const id of [plain, workflow]) {
    expect(await page.evaluate((id) => app.job(id).cancel({ force: true }), id)).toBe(true);
    await page.evaluate((id) => app.job(id).retry({ from: 'start' }), id);
  }
  const listed = await page.evaluate(async () => (await app.jobs.list()).jobs.map(({ task, state }) => [task, state]));
  expect(Object.fromEntries(listed)).toEqual({ unknown: 'queued', relay: 'queued', echo: 'cancelled' });
});

test('without its engine a page still enqueues, says why it cannot cancel, and fetches it again unasked', async () => {
  const { origin, context } = await openSite({ folder });
  const page = await context.newPage();
  const restore = await remove(page, /lazy-engine/);
  await page.goto(origin);
  await ready(page);
  const id = await delay(page, 'echo');
  const failures = await page.evaluate(
    (id) => Promise.all([app.job(id).cancel(), app.jobs.list(), work('echo')].map(failureOf)),
    id,
  );
  expect(failures).toMatchObject([UNAVAILABLE, UNAVAILABLE, UNAVAILABLE]);
  expect(await snapshotOf(page, id)).toMatchObject({ state: 'queued' });

  await restore();
  await expect.poll(() => loadedBy(page)).toEqual(['engine']);
  expect(await page.evaluate((id) => app.job(id).cancel(), id)).toBe(true);
});

test.for([
  ['schedules', () => failureOf(app.schedule('echo', 1, { interval: '1h' }).then(() => 'done'))],
  ['cache', () => failureOf(work('cached').then(() => 'done'))],
  ['workflows', () => failureOf(work('relay').then(() => 'done'))],
  ['plugins', () => failureOf(app.plugins.add({ name: 'late', version: '1' }).then(() => 'done'))],
])('when %s cannot be loaded the call fails with a code, and the next one loads it', async ([feature, call]) => {
  const page = await (await openSite({ folder })).open();
  const restore = await remove(page, new RegExp(`lazy-${feature}`));
  expect(await page.evaluate(call)).toMatchObject({ ...UNAVAILABLE, message: expect.stringContaining(feature) });
  await restore();
  expect(await page.evaluate(call)).toBe('done');
});

test("a page that runs the child of another tab's workflow keeps its result until it can load workflows", async () => {
  const { open } = await openSite({ folder });
  const [owner, page] = [await open(), await open()];
  const id = await waitingRun(owner);
  const restore = await remove(page, /lazy-workflows/);
  await page.evaluate(() => work('echo'));
  await expect
    .poll(() => page.evaluate(() => logged))
    .toEqual(['Jobs that belong to workflows are waiting. FEATURE_UNAVAILABLE']);
  expect(await run(page, 'echo', 'others go on')).toBe('others go on');
  expect(await snapshotOf(page, id)).toMatchObject({ state: 'waiting' });

  await restore();
  await expect.poll(() => snapshotOf(page, id)).toMatchObject({ state: 'queued' });
  await owner.evaluate(() => work('relay'));
  expect(await resultOf(page, id)).toBe('passed on');
});

test('a page that cannot load workflows does not run the children of a run that was cancelled', async () => {
  const { open } = await openSite({ folder });
  const id = await waitingRun(await open());
  const page = await open();
  await remove(page, /lazy-workflows/);
  await page.evaluate((id) => app.job(id).cancel({ force: true }), id);
  await page.evaluate(() => work('echo').then(() => worker.drain()));
  expect(await page.evaluate(() => app.jobs.counts({ task: 'echo' }))).toMatchObject({ cancelled: 1, succeeded: 0 });
});

test("a scheduler's drain waits until its code can be loaded, and the slot has its job", async () => {
  const { open } = await openSite({ folder });
  await (await open()).evaluate(() => app.schedule('echo', 'due', { in: 0 }));
  const page = await open();
  const restore = await remove(page, /lazy-schedules/);
  const drained = page.evaluate(async () => {
    await (await app.scheduler()).drain();
    return app.jobs.counts();
  });
  await expect.poll(() => page.evaluate(() => logged.join())).toContain('FEATURE_UNAVAILABLE');
  await restore();
  expect(await drained).toMatchObject({ queued: 1 });
});

test("a page's worker loads workflows to delete another tab's run, with its journal", async () => {
  const { open } = await openSite({ folder });
  const [owner, page] = [await open(), await open()];
  await owner.evaluate(() => work('relay', 'echo'));
  const id = await delay(owner, 'relay', 1, { keep: '1s' });
  await resultOf(owner, id);
  await owner.close();
  await page.evaluate(() => work('cached'));
  await expect.poll(() => snapshotOf(page, id)).toBeUndefined();
  expect(await loadedBy(page)).toContain('workflows');
});

test("a page's worker loads the scheduler when another tab declares a schedule", async () => {
  const { open } = await openSite({ folder });
  const [other, page] = [await open(), await open()];
  await page.evaluate(() => work('echo').then(() => worker.drain()));
  await other.evaluate(() => app.schedule('echo', 'on time', { in: 1, missed: 'skip' }));
  await expect.poll(() => page.evaluate(() => app.jobs.counts())).toMatchObject({ succeeded: 1 });
  expect(await loadedBy(page)).toEqual(['engine', 'schedules']);
});

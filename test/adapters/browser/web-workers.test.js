import { expect, test } from 'vitest';
import { delay, openSite, resultOf, run } from '../../support/site.js';

test('jobs run in Web Workers, with files, under a CSP without unsafe-eval', async () => {
  const page = await (await openSite()).open('?work');
  expect(await run(page, 'whereAmI')).toBe('DedicatedWorkerGlobalScope');
  const back = await page.evaluate(async () => {
    const inputs = Array.from({ length: 200 }, (_, n) => ({ n, file: new File([`text ${n}`], 'a.txt') }));
    const { n, file } = (await Promise.all((await tasks.echo.map(inputs)).map((job) => job.result()))).at(-1);
    return [n, file.name, await file.text(), typeof (await app.persist())];
  });
  expect(back).toEqual([199, 'a.txt', 'text 199', 'boolean']);
});

test('a plugin given to serveTasks wraps handlers in the Web Worker', async () => {
  const page = await (await openSite()).open();
  await page.evaluate(() => work('plugin-worker.js'));
  expect(await run(page, 'whereAmI')).toEqual(['whereAmI', 'DedicatedWorkerGlobalScope']);
});

test('a script that takes two seconds to load still runs jobs', async () => {
  const page = await (await openSite()).open();
  const id = await delay(page, 'echo', 'late');
  await page.evaluate(() => work('slow-worker.js'));
  expect(await resultOf(page, id)).toBe('late');
});

test('work() rejects with the cause when the script is missing or throws at import', async () => {
  const page = await (await openSite()).open();
  expect(
    await page.evaluate(() =>
      Promise.all(['missing.js', 'throwing-worker.js'].map((script) => failureOf(work(script)))),
    ),
  ).toEqual([
    { code: 'WORKER_START', message: expect.stringContaining('its script could not be loaded') },
    { code: 'WORKER_START', message: expect.stringContaining('broken at import') },
  ]);
});

test('long jobs spread over idle Web Workers, even right after quick ones', async () => {
  const page = await (await openSite()).open();
  await page.evaluate(async () => {
    await work('worker.js', { threads: 3 });
    await Promise.all((await tasks.echo.map(Array(300).keys())).map((job) => job.result()));
    await Promise.all((await tasks.meet.map([3, 3, 3])).map((job) => job.result()));
  });
  expect((await page.evaluate(() => app.jobs.counts())).succeeded).toBe(303);
});

test('the pool recovers from an endless loop and from a Web Worker that closes itself', async () => {
  const page = await (await openSite()).open('?work');
  const ids = [
    await delay(page, 'spin', null, { timeout: 50 }),
    await delay(page, 'closeSelf'),
    await delay(page, 'echo', 1),
  ];
  expect(await Promise.all(ids.map((id) => resultOf(page, id)))).toEqual([
    { code: 'JOB_FAILED', message: expect.stringContaining('timed out after 50 ms') },
    { code: 'JOB_FAILED', message: expect.stringContaining('it called close()') },
    1,
  ]);
  expect(await run(page, 'echo', 2)).toBe(2);
});

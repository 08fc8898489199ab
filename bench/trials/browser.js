// These drive the browser tests' site, with IndexedDB on disk.
import { once } from 'node:events';
import { chromium } from 'playwright';
import { chromiumOptions } from '../../test/support/chromium.js';
import { startSite } from '../../test/support/site-server.js';
import { expectCount, inputs, perSecond, usualTime } from '../workload.js';

const BACKLOG = 10_000;

async function withSite(folder, measure) {
  const site = await startSite();
  const context = await chromium.launchPersistentContext(folder, chromiumOptions());
  async function open(query = '') {
    const page = await context.newPage();
    await page.goto(`${site.origin}/${query}`);
    while ((await page.title()) !== 'ready');
    return page;
  }
  /** The milliseconds from the start of `action` until a handler next calls the server. */
  async function untilRun(action) {
    const startedAt = performance.now();
    const [elapsed] = await Promise.all([
      once(site.server, 'note').then(() => performance.now() - startedAt),
      action(),
    ]);
    return elapsed;
  }
  try {
    return await measure({ context, open, untilRun });
  } finally {
    await context.close();
    site.close();
  }
}

const enqueue = (page, ...call) => page.evaluate((call) => app.delay(...call).then(() => {}), call);

export const drain = (folder) =>
  withSite(folder, async ({ open }) => {
    const page = await open();
    await page.evaluate((all) => tasks.echo.map(all).then(() => {}), inputs(BACKLOG));
    const drainAll = async () => (await app.work({ spawn: () => new Worker('worker.js', { type: 'module' }) })).drain();
    const figure = await perSecond(BACKLOG, () => page.evaluate(drainAll));
    expectCount((await page.evaluate(() => app.jobs.counts())).succeeded, BACKLOG);
    return figure;
  });

/** As `million` in growth.js, at a tenth of the size. */
export const growth = (folder) =>
  withSite(folder, async ({ open }) => {
    const page = await open();
    for (let made = 0; made < 11; made++)
      await page.evaluate((all) => tasks.echo.map(all).then(() => {}), inputs(BACKLOG));
    const rates = await page.evaluate(async (stretch) => {
      const marks = [performance.now()];
      let ran = 0;
      app.events$.subscribe(
        ({ type }) => type === 'succeeded' && ++ran % stretch === 0 && marks.push(performance.now()),
      );
      await (await app.work({ spawn: () => new Worker('worker.js', { type: 'module' }) })).drain();
      return marks.slice(1).map((mark, at) => (stretch / (mark - marks[at])) * 1000);
    }, BACKLOG);
    expectCount(rates.length, 11);
    return {
      withBacklog: rates[0],
      withFinished: rates.at(-1),
      list: await usualTime(() => page.evaluate(() => app.jobs.list({ state: 'succeeded' }).then(() => {}))),
      counts: await usualTime(() => page.evaluate(() => app.jobs.counts())),
    };
  });

export const afterClose = (folder) =>
  withSite(folder, async ({ open, untilRun }) => {
    const page = await open('?work');
    await untilRun(() => enqueue(page, 'hang', 2));
    await open('?work');
    return untilRun(() => page.close());
  });

export const afterReload = (folder) =>
  withSite(folder, async ({ open, untilRun }) => {
    const page = await open('?work');
    await untilRun(() => enqueue(page, 'hang', 2));
    return untilRun(() => page.reload());
  });

export const afterReconnect = (folder) =>
  withSite(folder, async ({ context, open, untilRun }) => {
    const page = await open('?work');
    await context.setOffline(true);
    while (await page.evaluate(() => navigator.onLine));
    await enqueue(page, 'upload');
    return untilRun(() => context.setOffline(false));
  });

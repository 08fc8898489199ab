// What phones do to an app: bad links, frozen tabs, wrong clocks, little memory and a battery.
import { expect, test } from 'vitest';
import { expectChecksToPass, PHONE_SITE, servePhone } from '../../support/phone.js';
import { delay, openSite } from '../../support/site.js';
import { addCounts, addSkew, freeze, moveClock } from '../../support/tabs.js';

const MB = 1_000_000;
const DAY = 86_400_000;

async function openPhone() {
  const phone = await servePhone();
  return Object.assign(phone, await openSite({ folder: PHONE_SITE, api: phone.api }));
}

const resultOf = (page, id) => page.evaluate((id) => app.job(id).result(), id);

async function heapOf(page) {
  const session = await page.context().newCDPSession(page);
  await session.send('HeapProfiler.collectGarbage');
  const { usedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  return usedSize + backingStorageSize;
}

test("Chromium passes the outbox's checks", { timeout: 180_000 }, async () => {
  const { context, origin, notes } = await openPhone();
  await (await context.newPage()).goto(`${origin}/?checks`, { waitUntil: 'commit' });
  await expectChecksToPass(notes);
});

test('an idle page with an outbox, a worker and two views wakes and reads at most 15 times a minute', async () => {
  const { open, context } = await openPhone();
  await context.clock.install();
  await context.addInitScript(addCounts);
  const page = await open();
  await page.evaluate(async () => {
    await app.work({ tasks: [task({ name: 'local' }, () => 'ran')] });
    for (const view of [app.jobs.pending$(), app.jobs.counts$()]) view.subscribe();
    await (await app.delay('edit', 'a')).result();
    await outbox.flush();
  });
  async function passMinutes(minutes) {
    const before = await page.evaluate(() => ({ ...counts }));
    for (let seconds = 0; seconds < 60 * minutes; seconds += 2) {
      await context.clock.runFor(2000);
      await expect.poll(() => page.evaluate(() => counts.open)).toBe(0);
    }
    const after = await page.evaluate(() => counts);
    return ['transactions', 'timers'].map((name) => (after[name] - before[name]) / minutes);
  }
  await passMinutes(0.5);
  const perMinute = await passMinutes(4);
  expect(
    perMinute.map((count) => count > 0 && count <= 15),
    String(perMinute),
  ).toEqual([true, true]);

  // With the clock stopped no timer fires, so only the notice can start this job.
  await context.clock.pauseAt((await page.evaluate(() => Date.now())) + 1000);
  expect(await resultOf(page, await delay(await open(), 'local'))).toBe('ran');
});

test('a job is started although the tab that made it froze before it could say so', async () => {
  const { open } = await openPhone();
  const [worker, maker] = [await open(), await open('?closed')];
  await worker.evaluate(async () => (await app.work({ tasks: [task({ name: 'local' }, () => 'ran')] })).drain());
  await maker.evaluate(async () => {
    await open();
    await outbox.flush();
    await new Promise((resolve) => setTimeout(resolve, 2500));
    const { postMessage } = BroadcastChannel.prototype;
    BroadcastChannel.prototype.postMessage = function (notices) {
      if (notices.length === 0) postMessage.call(this, notices);
    };
  });
  const id = await delay(maker, 'local');
  await expect.poll(() => maker.evaluate(async (id) => (await app.job(id).get()).result, id)).toBe('ran');
});

test('a frozen tab loses its job and its stream to another, and a tab whose timers stall does not', async () => {
  const phone = await openPhone();
  await phone.context.addInitScript(addCounts);
  const [frozen, stalled, other] = [await phone.open(), await phone.open(), await phone.open()];
  const ids = [];
  for (const [name, page] of Object.entries({ frozen, stalled })) {
    await page.evaluate(async (name) => {
      const hold = (_, { signal }) =>
        new Promise((resolve) =>
          signal.addEventListener('abort', () => resolve(Reflect.set(window, 'wasAborted', true))),
        );
      await app.work({ tasks: [task({ name }, hold)], lease: '1s' });
    }, name);
    ids.push(await delay(page, name));
    await expect.poll(() => page.evaluate(() => app.jobs.counts())).toMatchObject({ running: ids.length });
  }
  await frozen.evaluate(() => void remote.events$.subscribe());
  await expect.poll(() => phone.state.streams).toBe(1);
  await other.evaluate(() => void remote.events$.subscribe((event) => Object.assign(window, { event$: event })));
  await stalled.evaluate(() => {
    for (let timer = setTimeout(() => {}); timer > 0; timer--) clearTimeout(timer);
  });
  const thaw = await freeze(frozen);
  await other.evaluate(() =>
    app.work({ tasks: ['frozen', 'stalled'].map((name) => task({ name }, () => 'taken')) }).then(() => {}),
  );
  expect(await resultOf(other, ids[0])).toBe('taken');
  await other.evaluate(() => remote.delay('edit', 1).then(() => {}));
  await expect.poll(() => other.evaluate(() => window.event$?.task)).toBe('edit');

  await thaw();
  await expect.poll(() => frozen.evaluate(() => window.wasAborted)).toBe(true);
  await expect.poll(() => phone.state.streams).toBe(1);
  expect(await other.evaluate((id) => app.job(id).get(), ids[1])).toMatchObject({ state: 'running', interruptions: 0 });
});

test('after the clock is put back a day, a group keeps its order, and after it is put forward a job is due', async () => {
  const phone = await openPhone();
  await phone.context.addInitScript(addSkew);
  phone.link = { isDown: true };
  const first = await phone.open();
  for (const n of [1, 2]) await delay(first, 'edit', n, { group: 'note' });
  await moveClock(first, -DAY);
  await first.close();
  const page = await phone.open();
  for (const n of [3, 4]) await delay(page, 'edit', n, { group: 'note' });
  const due = await delay(page, 'edit', 5, { in: '12h' });
  phone.link = {};
  await page.evaluate(() => outbox.flush());
  expect(phone.state.arrived).toEqual([1, 2, 3, 4]);
  await moveClock(page, 0);
  expect(await resultOf(page, due)).toBe(5);
});

test('a page holds a few parts of a photo that is on its way, and nothing of those that wait on the server', async () => {
  const phone = await openPhone();
  const page = await phone.open();
  const before = await heapOf(page);
  await phone.app.queues.pause();
  await page.evaluate(async () => {
    app.jobs.pending$().subscribe();
    for (let made = 0; made < 20; made++) await app.delay('photo', photoOf(2_000_000));
  });
  await expect.poll(() => phone.app.jobs.counts()).toMatchObject({ queued: 20 });
  phone.link = { silentAfter: phone.state.bytes + 10 * MB };
  await page.evaluate(() => app.delay('photo', photoOf(60_000_000)).then(() => {}));
  await expect.poll(() => phone.state.silenced).toBe(1);
  await expect.poll(async () => (await heapOf(page)) - before, { timeout: 8000 }).toBeLessThan(8 * MB);
});

test('an app with an outbox opens, shows, mends, drops and sends its jobs when no script can be loaded', async () => {
  const phone = await openPhone();
  const page = await phone.open('?closed');
  await page.route(/\.js$/, (route) => route.abort());
  await phone.context.setOffline(true);
  await expect.poll(() => page.evaluate(() => navigator.onLine)).toBe(false);
  const offline = await page.evaluate(async () => {
    await open();
    const jobs = await app.map('edit', ['dropped', 'changed', 'bad', 'cancelled'], {
      group: { name: 'g', onFailure: 'cancel' },
    });
    await jobs[0].delete();
    await jobs[1].update({ input: 'mended' });
    const first = (observable) => new Promise((resolve) => observable.subscribe(resolve));
    return [(await first(app.jobs.pending$())).map(({ input }) => input), (await first(outbox.status$)).error.message];
  });
  expect(offline).toEqual([['mended', 'bad', 'cancelled'], expect.stringContaining('offline')]);
  await phone.context.setOffline(false);
  await expect
    .poll(() => page.evaluate(() => app.jobs.counts()))
    .toMatchObject({ succeeded: 1, failed: 1, cancelled: 1 });
  expect(await page.evaluate(() => outbox.wipe())).toBe(3);
});

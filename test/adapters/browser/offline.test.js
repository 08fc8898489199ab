import { expect, test } from 'vitest';
import { delay, openSite, resultOf, run, snapshotOf } from '../../support/site.js';

test('an online job waits while the device is offline, and reconnecting wakes the worker', async () => {
  const { open, context } = await openSite();
  const page = await open('?work');
  await context.setOffline(true);
  await expect.poll(() => page.evaluate(() => navigator.onLine)).toBe(false);
  const id = await delay(page, 'upload');
  expect(await run(page, 'echo', 'local')).toBe('local');
  expect(await snapshotOf(page, id)).toMatchObject({ state: 'queued', attempts: [] });
  expect(await page.evaluate((id) => app.job(id).explain(), id)).toBe(
    'The device is offline, and "upload" runs only online.',
  );
  await context.setOffline(false);
  expect(await resultOf(page, id)).toBe(1);
});

test('explain() does not take the worker of a closed tab for a live one', async () => {
  const { open } = await openSite();
  const [worker, page] = [await open('?work'), await open()];
  await run(worker, 'echo', 'started');
  await worker.close();
  const id = await delay(page, 'echo', 'waits');
  await expect.poll(() => page.evaluate((id) => app.job(id).explain(), id)).toMatch('since none is running');
});

test('an online job that fails because the network went spends no attempt', async () => {
  const { open, context } = await openSite();
  const page = await open();
  await page.evaluate(() => app.work({ tasks }).then(() => {}));
  const id = await delay(page, 'loseNetwork');
  await expect.poll(() => page.evaluate(() => performance.getEntriesByName(`${origin}/note`).length)).toBe(1);
  await context.setOffline(true);
  await expect.poll(() => snapshotOf(page, id)).toMatchObject({ state: 'queued', attempts: [] });
  await context.setOffline(false);
  expect(await resultOf(page, id)).toBe('sent');
});

const register = (page, script) =>
  page.evaluate(
    (script) =>
      navigator.serviceWorker
        .register(script)
        .then(() => navigator.serviceWorker.ready)
        .then(() => {}),
    script,
  );

test('Background Sync wakes a service worker of any scope, also for a job that is older than it', async () => {
  const { open, notes } = await openSite({ onDisk: true });
  const page = await open();
  const early = await delay(page, 'upload');
  await page.evaluate(() => navigator.serviceWorker.register('service-worker.js', { scope: 'assets/' }).then(() => {}));
  expect(await resultOf(page, early)).toBe(1);
  // Each comes just as the service worker finishes, which must not put it off until the browser's next try.
  for (let number = 2; number <= 12; number++) expect(await run(page, 'upload')).toBe(number);
  expect(notes).toEqual(Array(12).fill('uploaded from ServiceWorkerGlobalScope'));
});

test('without Background Sync, the service worker drains the queue when it starts, within an event', async () => {
  const { open, context } = await openSite({ onDisk: true });
  const page = await open();
  const id = await delay(page, 'upload');
  await register(page, 'service-worker.js?no-sync');
  expect(await resultOf(page, id)).toBe(1);
  const { opens } = await context.serviceWorkers()[0].evaluate(() => seen);
  expect([opens.length > 0, opens.includes(0)]).toEqual([true, false]);
});

test('while jobs remain, a sync is registered again at its last chance, and by the next page that opens', async () => {
  const { open, context, origin } = await openSite({ onDisk: true });
  const page = await open();
  const session = await context.newCDPSession(page);
  const registrations = [];
  session.on('ServiceWorker.workerRegistrationUpdated', (update) => registrations.push(...update.registrations));
  await session.send('ServiceWorker.enable');
  await register(page, 'service-worker.js');
  const [worker] = context.serviceWorkers();
  await expect.poll(() => worker.evaluate(() => seen)).toMatchObject({ registered: 1, extended: 0, opens: [1] });
  await delay(page, 'upload', null, { in: '1h' });
  await expect.poll(() => worker.evaluate(() => seen)).toMatchObject({ registered: 1, extended: 0, opens: [1, 1] });

  const { registrationId } = registrations[0];
  await session.send('ServiceWorker.dispatchSyncEvent', { origin, registrationId, tag: 'tidework', lastChance: true });
  await expect.poll(() => worker.evaluate(() => seen.registered)).toBe(2);

  await context.addInitScript(() => {
    SyncManager.prototype.register = async (tag) => Object.assign(window, { tag });
  });
  const next = await open();
  await expect.poll(() => next.evaluate(() => window.tag)).toBe('tidework');
});

import { expect, test } from 'vitest';
import { delay, openSite, resultOf, run } from '../../support/site.js';

/** Keeps the arguments and the connection of each transaction that pages start. */
const spyOnTransactions = () => {
  const { transaction } = IDBDatabase.prototype;
  IDBDatabase.prototype.transaction = function (...args) {
    Object.assign(window, { connection: this, [`${args[1]}Options`]: args[2] });
    return transaction.apply(this, args);
  };
};

test('a connection that is closed under the app is opened again by the next call', async () => {
  const { open, context } = await openSite({ onDisk: true });
  await context.addInitScript(spyOnTransactions);
  const page = await open('?work');
  const earlier = await delay(page, 'echo', 'earlier');
  const later = await page.evaluate(async () => {
    connection.close();
    return (await tasks.echo.delay('later')).id;
  });
  expect([await resultOf(page, earlier), await resultOf(page, later)]).toEqual(['earlier', 'later']);
});

test('when the quota runs out, delay rejects clearly and earlier jobs are intact', async () => {
  const { open, context, origin } = await openSite({ onDisk: true });
  await (await context.newCDPSession(context.pages()[0])).send('Storage.overrideQuotaForOrigin', {
    origin,
    quotaSize: 2e6,
  });
  const page = await open();
  const earlier = await delay(page, 'echo', 'earlier');
  const noise = () => failureOf(tasks.echo.delay(Float64Array.from({ length: 1e6 }, Math.random)));
  expect(await page.evaluate(noise)).toEqual({ code: 'STORE_FULL', message: expect.stringContaining('quota') });
  await page.evaluate(() => work());
  expect([await resultOf(page, earlier), await run(page, 'echo', 'later')]).toEqual(['earlier', 'later']);
});

test('when another tab opens a newer version, this tab lets go and says so', async () => {
  const { open, context, origin } = await openSite({ onDisk: true });
  const old = await open('?work');
  const newer = await context.newPage();
  await newer.goto(`${origin}/blank`);
  await newer.evaluate(
    () => new Promise((resolve) => indexedDB.open('tidework', 99).addEventListener('success', resolve)),
  );
  expect(await old.evaluate(() => failureOf(tasks.echo.delay(1)))).toEqual({
    code: 'STORE_TOO_NEW',
    message: expect.stringContaining('reload the page'),
  });
  await expect.poll(() => old.evaluate(() => logged[0])).toContain('newer version of Tidework');
});

test("a database of someone else's is refused, and durability full asks for strict commits", async () => {
  const { open, context } = await openSite({ onDisk: true });
  await context.addInitScript(spyOnTransactions);
  const page = await open();
  const outcome = await page.evaluate(async () => {
    await new Promise((resolve) => indexedDB.open('theirs').addEventListener('success', resolve));
    const careful = await createApp({ store: 'indexeddb:careful?durability=full' });
    await careful.delay('echo');
    return [readwriteOptions, await failureOf(createApp({ store: 'indexeddb:theirs' }))];
  });
  expect(outcome).toMatchObject([{ durability: 'strict' }, { code: 'STORE_DAMAGED' }]);
});

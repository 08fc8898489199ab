import { join } from 'node:path';
import { connect } from 'tidework/client';
import { expect, onTestFinished, test } from 'vitest';
import { newFolder, root } from '../../support/folders.js';
import { button, expectAccessible, link, openStrictly, shows, tabTo } from '../../support/pages.js';
import { start } from '../../support/processes.js';
import { reaches, rejectionOf, resultsOf, upTo } from '../../support/waiting.js';

/** A real `tidework serve`, its dashboard by the link that it prints, and a client to check with. */
async function openDashboard() {
  const words = ['serve', join(root, 'test/fixtures/shop.ts'), '--port', '0', '--threads', '1'];
  const server = start(process.execPath, [join(root, 'dist/cli/main.js'), ...words], { cwd: newFolder() });
  await expect.poll(() => server.output.stdout).toContain('Dashboard');
  const [address, url, token] = /(http\S+)#token=(\w+)/.exec(server.output.stdout);
  const remote = connect({ url, token });
  onTestFinished(() => remote.close());
  const page = await openStrictly(address);
  const go = (path) => page.goto(`${url}#/${path}`);
  await link(page, 'Overview').waitFor();
  return { page, remote, go, token, server };
}

const card = (page, name) => page.getByRole('region', { name, exact: true });
const confirm = (page) => button(page.getByRole('dialog'), 'Yes').click();

test('queues, lists and schedules are shown live, and every action on them works', async () => {
  const { page, remote, go } = await openDashboard();
  const failed = await remote.map('flaky', upTo(60).map(String), { tags: ['batch'] });
  await Promise.all(failed.map((job) => rejectionOf(job.result())));
  const later = await remote.map('echo', upTo(4), { in: '1h', queue: 'slow' });
  await shows(page.locator('.tiles'), /scheduled\s+4.*failed\s+60/s);
  await page.getByRole('img', { name: /0 succeeded, and ([1-5]?[1-9]|[1-6]0) failed/ }).waitFor();
  await button(page, 'Pause slow').click();
  await button(page, 'Resume slow').waitFor();
  expect((await remote.queues.list()).map(({ paused }) => paused)).toEqual([false, true]);
  await expectAccessible(page);
  await button(page, 'Resume slow').click();
  await expect.poll(async () => (await remote.queues.list())[1].paused).toBe(false);

  await link(page, /^failed/).click();
  const rows = page.locator('tbody tr');
  await expect.poll(() => rows.count()).toBe(50);
  await link(page, 'Older').click();
  await page.reload();
  await expect.poll(() => rows.count()).toBe(10);
  for (const job of failed.slice(0, 2)) await page.getByLabel(`Select ${job.id}`).check();
  await expectAccessible(page);
  await button(page, 'Retry 2').click();
  await expect.poll(() => remote.jobs.counts()).toMatchObject({ succeeded: 2, failed: 58 });
  await button(page, 'Retry all').click();
  await confirm(page);
  await page.getByText('Retried 58.').waitFor();
  expect(await resultsOf(failed)).toEqual(upTo(60).map(String));

  await link(page, 'all').click();
  await page.getByLabel('Filter by queue').fill('slow');
  await page.keyboard.press('Enter');
  await expect.poll(() => rows.count()).toBe(4);
  await page.getByLabel(`Select ${later[0].id}`).check();
  await button(page, 'Cancel 1').click();
  await reaches(later[0], 'cancelled');
  await rows.filter({ hasText: 'scheduled' }).first().getByRole('link').click();
  await page.getByText(/^It is due at .*Z, in \d+ minutes\.$/).waitFor();
  await button(page, 'Cancel').click();
  await reaches(later[3], 'cancelled');
  await page.goBack();
  await button(page, 'Cancel all').click();
  await confirm(page);
  await page.getByText('Cancelled 2.').waitFor();

  await remote.schedule('echo', 'yearly', { id: 'new year', cron: '@yearly' });
  await go('schedules');
  await shows(card(page, 'new year'), /Next runs(\s+Jan 1, \d{4}.*){3}/);
  await expectAccessible(page);
  await button(page, 'Pause').click();
  await button(page, 'Resume').click();
  await button(page, 'Pause').waitFor();
  await button(page, 'Run now').click();
  await shows(card(page, 'Result'), '"yearly"');
  await page.goBack();
  await button(page, 'Remove').click();
  await confirm(page);
  await expect.poll(() => remote.schedules.list()).toEqual([]);
});

test('failures are grouped by cause and retried by group, and jobs are deleted once their number is agreed', async () => {
  const { page, remote, go } = await openDashboard();
  const messages = [...upTo(5).map((n) => `order ${1000 + n} is locked`), '<b id=bold>HTTP 503', '<b id=bold>HTTP 404'];
  const failed = await remote.map('flaky', messages);
  await Promise.all(failed.map((job) => rejectionOf(job.result())));
  await go('jobs?state=failed');
  await shows(page.locator('tbody'), 'order 1004 is locked');
  await link(page, 'Failures').click();
  await page.getByText('7 failed, in 3 groups').waitFor();
  await expectAccessible(page);
  expect(await page.locator('#bold').count()).toBe(0);
  await page.getByRole('button', { name: /^Retry 5 of flaky/ }).click();
  await page.getByText('Retried 5. 2 failed, in 2 groups').waitFor();
  expect(await resultsOf(failed.slice(0, 5))).toEqual(messages.slice(0, 5));

  await go('jobs?state=succeeded');
  await shows(page.locator('tbody'), 'succeeded');
  for (const answer of ['No', 'Yes']) {
    expect((await remote.jobs.counts()).succeeded).toBe(5);
    await button(page, 'Delete all').click();
    await shows(page.getByRole('dialog'), 'Delete 5 jobs for good');
    await button(page.getByRole('dialog'), answer).click();
  }
  await page.getByText('Deleted 5.').waitFor();
  await go(`jobs/${failed[5].id}`);
  await button(page, 'Delete').click();
  await confirm(page);
  await expect.poll(async () => (await remote.jobs.list()).jobs.map(({ id }) => id)).toEqual([failed[6].id]);
  // The job's page may ask for it once more before it leaves.
  await page.close();
  expect(page.faults.splice(0).filter((fault) => !fault.includes('404'))).toEqual([]);
});

test("a job's output is shown live and as text, and whole after a reload", async () => {
  const { page, remote, go } = await openDashboard();
  const job = await remote.delay('dictate');
  await go(`jobs/${job.id}`);
  await job.send('word', '<b id=bold>Hel');
  await shows(card(page, 'Output'), '<b id=bold>Hel');
  await page.reload();
  await job.send('word', 'lo');
  await shows(card(page, 'Output'), /2 chunks\s+<b id=bold>Hello$/);
  await expectAccessible(page);
});

test("a job's data is shown as text, and workflows can be watched, approved and signalled", async () => {
  const { page, remote, go } = await openDashboard();
  const markup = '<img src=x onerror=alert(1)></pre><b id=bold>';
  const job = await remote.delay('flaky', markup, { id: `${markup}/?#%`, tags: [markup] });
  await go(`jobs/${encodeURIComponent(job.id)}`);
  await shows(card(page, 'Attempts'), /shop\.ts:\d+/);
  for (const name of ['Input', 'Progress', 'Attempts', 'Log']) await shows(card(page, name), markup);
  expect(await page.locator('img, #bold').count()).toBe(0);
  await expectAccessible(page);
  await button(page, 'Retry').click();
  await shows(card(page, 'Result'), markup);

  const review = await remote.delay('review', 'text');
  await go(`jobs/${review.id}`);
  await shows(card(page, 'Steps'), /draft\s+done.*editor\s+waiting.*publish\s+pending/s);
  await expectAccessible(page);
  await button(page, 'Reject').click();
  await shows(card(page, 'Steps'), /editor\s+rejected.*publish\s+skipped/s);
  await button(page, 'Start over').click();
  await confirm(page);
  await button(page, 'Approve').click();
  await shows(card(page, 'Steps'), /publish\s+done/);
  expect(await review.result()).toBe('text');

  const rating = await remote.delay('rating');
  await go(`jobs/${rating.id}?as=timeline`);
  await page.getByRole('img', { name: /^waiting, begun after/ }).waitFor();
  await expectAccessible(page);
  await page.getByLabel('Value').fill('{"stars": 5}');
  await button(page, 'Send').click();
  expect(await rating.result()).toEqual({ stars: 5 });
  const stock = await remote.delay('stock', markup);
  await go('artifacts');
  await shows(page.locator('tbody'), /inventory.*version 1.*daily.*dataset/s);
  await expectAccessible(page);
  await link(page, 'stock').click();
  await shows(card(page, 'Result').locator('td'), markup);
  await shows(card(page, 'Artifacts'), 'inventory');
  expect([page.url().endsWith(stock.id), await page.locator('img, #bold').count()]).toEqual([true, 0]);
  await go('jobs/none');
  await shows(page.getByRole('alert'), 'does not exist');
});

test('with only a keyboard, one can sign in and start a task from the form of its schema', async () => {
  const { page, remote, token, server } = await openDashboard();
  expect(page.url()).not.toContain(token);
  await button(page, 'Sign out').click();
  await tabTo(page.getByLabel('Token'));
  await page.keyboard.type('wrong\n');
  await shows(page.getByRole('alert'), 'does not accept');
  expect(page.faults.splice(0)).toEqual([expect.stringContaining('401')]);
  await expectAccessible(page);
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');

  await tabTo(link(page, 'Start a job'));
  await page.keyboard.press('Enter');
  await tabTo(page.getByLabel('Task'));
  await page.keyboard.press('o');
  await shows(page.locator('form'), /^Places an order\.\s+Postcode\s+Where it goes\s+size/);
  const keys = { Postcode: '1', size: 'l', olives: ' ', tue: ' ', gift: ' ', name: 'Ada', extra: '{"a": 1}' };
  for (const [label, text] of Object.entries(keys)) {
    await tabTo(page.getByLabel(new RegExp(`^\\s*${label}`)));
    await page.keyboard.type(text);
  }
  await page.getByLabel('Other values of days').fill('payday');
  await page.getByLabel('due').fill('2030-01-02T03:04');
  await page.getByLabel('photo').setInputFiles({ name: 'a.txt', mimeType: 'text/plain', buffer: Buffer.from('file') });
  await tabTo(button(page, 'Start'));
  await page.keyboard.press('Enter');
  await shows(page.locator('.issue'), 'Five digits, please');
  expect(page.faults.splice(0)).toEqual([expect.stringContaining('422')]);
  await expectAccessible(page);

  await page.getByLabel('Postcode').fill('01234');
  await page.keyboard.press('Enter');
  await card(page, 'Result').waitFor();
  const [
    {
      result: { photo, ...fields },
    },
  ] = (await remote.jobs.list()).jobs;
  expect(fields).toEqual({
    zip: '01234',
    size: 'large',
    count: 2,
    toppings: ['basil', 'olives'],
    days: ['tue', 'payday'],
    gift: false,
    buyer: { name: 'Ada' },
    due: new Date('2030-01-02T03:04'),
    extra: { a: 1 },
  });
  expect(await photo.text()).toBe('file');

  server.kill('SIGKILL');
  await shows(page.getByRole('alert'), 'Cannot reach');
  await page.close();
  expect(page.faults.splice(0).filter((fault) => !fault.includes('net::ERR'))).toEqual([]);
});

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { button, expectAccessible, link, shows, tabTo } from '../support/pages.js';
import { promisedBy } from '../support/snippets.js';
import { openWebsite, website } from './support/website.js';

const pages = () => readdirSync(website(), { recursive: true }).filter((file) => file.endsWith('index.html'));
const htmlOf = (page) => readFileSync(join(website(), page), 'utf8');
const pathOf = (page) => page.replace('index.html', '');

test('every link is relative, and leads to a file and to a place in it', () => {
  const ids = new Map(
    pages().map((page) => [join(website(), page), Array.from(htmlOf(page).matchAll(/ id="(.+?)"/g), ([, id]) => id)]),
  );
  const links = pages().flatMap((page) =>
    Array.from(htmlOf(page).matchAll(/<\w[^<>]* (?:href|src)="(?!https?:)(.*?)"/g), ([, href]) => ({ page, href })),
  );
  const broken = links.filter(({ page, href }) => {
    const url = new URL(href, pathToFileURL(join(website(), page)));
    const file = fileURLToPath(url).replace(/\/$/, '/index.html');
    const place = decodeURIComponent(url.hash.slice(1));
    return !(
      file.startsWith(website()) &&
      existsSync(file) &&
      (/^(code=|$)/.test(place) || ids.get(file).includes(place))
    );
  });
  expect(links.length).toBeGreaterThan(1000);
  expect(broken).toEqual([]);
});

test('each kind of page is accessible, and no page is wider than a phone', async () => {
  const page = await openWebsite('');
  for (const path of ['', 'docs/', 'docs/start/offline/', 'docs/concepts/stores/', 'api/client/']) {
    await page.goto(page.base + path);
    await expectAccessible(page);
  }
  await page.setViewportSize({ width: 360, height: 800 });
  for (const path of pages().map(pathOf)) {
    await page.goto(page.base + path);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
  }
});

test('after one visit, a keyboard can search the manual and the API with no network', async () => {
  const page = await openWebsite('');
  await page.waitForFunction(() => navigator.serviceWorker.controller);
  page.server.close().closeAllConnections();
  await tabTo(link(page, 'Read the manual'));
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'The manual' }).waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type('job stays queued');
  await shows(page.locator('dialog li:first-child'), 'My job stays queued');
  await expectAccessible(page);
  await page.keyboard.press('Enter');
  await page.waitForURL(`${page.base}docs/production/troubleshooting/#my-job-stays-queued`);

  await button(page, 'Search').click();
  await page.keyboard.type('DrainOnSyncOptions');
  await link(page.getByRole('dialog'), /tidework\/service-worker/).click();
  await shows(page.getByRole('main'), 'When to hand back what is still running');
});

test('each example that opens in the playground prints there what it says', async () => {
  const withLinks = pages().filter((file) => htmlOf(file).includes('Open in the playground'));
  expect(withLinks.length).toBeGreaterThan(15);
  const page = await openWebsite('');
  for (const path of withLinks.map(pathOf)) {
    await page.goto(page.base + path);
    const examples = await page
      .locator('.runnable')
      .evaluateAll((all) =>
        all.map((one) => ({ code: one.querySelector('pre').textContent, href: one.querySelector('a').href })),
      );
    for (const { code, href } of examples) {
      await page.goto('about:blank');
      await page.goto(href);
      await shows(page.getByRole('status'), 'came in a link');
      await button(page, 'Run').click();
      await page.getByRole('log').getByText('Finished.').or(page.locator('[data-level=error]:last-child')).waitFor();
      await expect
        .poll(() => page.getByRole('log').innerText(), { message: path, timeout: 5000 })
        .toContain('Finished.');
      const printed = await page.locator('[data-level=log]').allInnerTexts();
      expect(printed.map((line) => `${line}\n`).join(''), path).toBe(promisedBy(code));
    }
  }
});

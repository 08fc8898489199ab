import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { start } from '../support/processes.js';
import { launch } from '../support/site.js';
import { upTo } from '../support/waiting.js';

test('the example page indexes picked files in Web Workers, and carries on after a reload', async () => {
  const server = start(process.execPath, ['examples/browser/serve.js'], { env: { ...process.env, PORT: '0' } });
  await expect.poll(() => server.output.stdout).toContain('http');
  const page = await (await launch()).newPage();
  // Until the reload, no Web Worker gets to the end of a file.
  await page.route('**/worker.js', async (route) => {
    const response = await route.fetch();
    await route.fulfill({
      response,
      body: `Blob.prototype.stream = () => new ReadableStream();${await response.text()}`,
    });
  });
  await page.goto(/http\S+/.exec(server.output.stdout)[0]);

  const buffer = Buffer.from('four words of text\n'.repeat(1000));
  const files = upTo(20).map((n) => ({ name: `<b>${n}.txt`, mimeType: 'text/plain', buffer }));
  await page.locator('input:enabled').setInputFiles(files);
  await expect.poll(() => page.locator('tbody').textContent()).toContain('0%');
  await page.unrouteAll();
  await page.reload();

  await expect.poll(() => page.getByRole('status').textContent()).toBe('20 of 20 files indexed');
  const hash = createHash('sha256').update(buffer).digest('hex').slice(0, 16);
  await expect
    .poll(() => page.locator('tbody tr').allInnerTexts())
    .toEqual(files.map(({ name }) => `${name}\tsucceeded\t4,000\t${hash}`).reverse());
});

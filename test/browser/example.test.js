import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { start } from '../support/processes.js';
import { launch } from '../support/site.js';
import { upTo } from '../support/waiting.js';

test('the example page indexes picked files in Web Workers, and carries on after a reload', async () => {
  const server = start(process.execPath, ['examples/browser/serve.js'], { env: { ...process.env, PORT: '0' } });
  await expect.poll(() => server.output.stdout).toContain('http');
  const page = await (await launch()).newPage();
  await page.goto(/http\S+/.exec(server.output.stdout)[0]);

  const buffer = Buffer.from('four words of text\n'.repeat(100_000));
  const files = upTo(20).map((n) => ({ name: `<b>${n}.txt`, mimeType: 'text/plain', buffer }));
  await page.locator('input:enabled').setInputFiles(files);
  const reloadHalfWay = () =>
    new Promise((resolve) => {
      const status = document.querySelector('[role=status]');
      const look = () => (/^1?\d of 20/.test(status.textContent) ? resolve(location.reload()) : setTimeout(look));
      look();
    });
  await Promise.all([page.waitForEvent('load'), page.evaluate(reloadHalfWay).catch(() => {})]);

  await expect.poll(() => page.getByRole('status').textContent()).toBe('20 of 20 files indexed');
  const hash = createHash('sha256').update(buffer).digest('hex').slice(0, 16);
  await expect
    .poll(() => page.locator('tbody tr').allInnerTexts())
    .toEqual(files.map(({ name }) => `${name}\tsucceeded\t400,000\t${hash}`).reverse());
});

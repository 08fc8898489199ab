// The dashboard of a real `tidework serve`, in Chromium.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { createApp } from '../../dist/adapters/node/index.js';
import { chromiumOptions } from '../../test/support/chromium.js';
import { inputs } from '../workload.js';

const TURNS = 20;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The mean milliseconds from a click on "Older" until the next page of jobs is in the table. */
export async function turnPage(folder, count) {
  const store = `sqlite:${join(folder, 'jobs.db')}`;
  const app = await createApp({ store });
  await app.map('noop', inputs(Number(count)));
  await app.close();
  const words = ['serve', here('../tasks.js'), '--store', store, '--port', '0', '--no-worker'];
  const server = spawn(process.execPath, [here('../../dist/cli/main.js'), ...words], { cwd: folder });
  const browser = await chromium.launch(chromiumOptions());
  try {
    const page = await browser.newPage();
    await page.goto(/Dashboard: (\S+)/.exec(await once(server.stdout, 'data'))[1]);
    await page.getByRole('link', { name: 'Jobs', exact: true }).click();
    await page.getByRole('link', { name: 'Older' }).waitFor();
    return await page.evaluate(async (turns) => {
      const root = document.querySelector('tidework-dashboard').shadowRoot;
      const first = () => root.querySelector('tbody a')?.href;
      const startedAt = performance.now();
      for (let turn = 0; turn < turns; turn++) {
        const before = first();
        root.querySelector('a.button:last-child').click();
        while ((first() ?? before) === before) await new Promise(requestAnimationFrame);
      }
      return (performance.now() - startedAt) / turns;
    }, TURNS);
  } finally {
    server.kill();
    await browser.close();
  }
}

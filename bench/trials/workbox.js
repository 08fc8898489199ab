import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { chromiumOptions } from '../../test/support/chromium.js';
import { expectCount, inputs, perSecond } from '../workload.js';

/** Its speed does not depend on the backlog, and it is slow to fill. */
const BACKLOG = 3000;

/** The loop of its `replayRequests`, without the network. */
const WORKER = `
  import { Queue } from 'workbox-background-sync';
  const queue = new Queue('jobs', { onSync() {}, forceSyncFallback: true });
  self.fill = async (all) => {
    for (const input of all) {
      await queue.pushRequest({ request: new Request('/noop', { method: 'POST', body: JSON.stringify(input) }) });
    }
  };
  self.drain = async () => {
    let count = 0;
    while (await queue.shiftRequest()) count++;
    return count;
  };`;

export async function drain(folder) {
  const { outputFiles } = await build({
    stdin: { contents: WORKER, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    define: { 'process.env.NODE_ENV': '"production"' },
    bundle: true,
    write: false,
  });
  const server = createServer(({ url }, response) => {
    const [type, body] = url === '/sw.js' ? ['text/javascript', outputFiles[0].text] : ['text/html', '<!doctype html>'];
    response.setHeader('content-type', type).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const context = await chromium.launchPersistentContext(folder, chromiumOptions());
  try {
    const page = await context.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    const [worker] = await Promise.all([
      context.waitForEvent('serviceworker'),
      page.evaluate(() => navigator.serviceWorker.register('sw.js').then(() => navigator.serviceWorker.ready)),
    ]);
    await worker.evaluate((all) => self.fill(all), inputs(BACKLOG));
    return await perSecond(BACKLOG, async () => expectCount(await worker.evaluate(() => self.drain()), BACKLOG));
  } finally {
    await context.close();
    server.close();
  }
}

// Edits that were queued offline go to a server over a link, in order. Both sides run in a service worker, on disk.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { createApp, toNodeListener } from '../../dist/adapters/node/index.js';
import { task } from '../../dist/core/index.js';
import { createHandler } from '../../dist/remote/server/index.js';
import { chromiumOptions } from '../../test/support/chromium.js';
import { withLink } from '../link.js';
import { expectCount } from '../workload.js';

const [EDITS, LATENCY] = [500, 100];

/** It has replayed once every outcome is stored on the device, and acknowledged. */
const TIDEWORK = `
  import { connect, forward } from '../../dist/remote/client/index.js';
  import { createApp } from '../../dist/adapters/browser/service-worker.js';
  const outbox = forward({ to: connect({ url: '/jobs' }), tasks: ['edit'], subject: 'ada' });
  let app;
  self.fill = async (edits) => {
    app = await createApp({ plugins: [outbox], backgroundSync: false });
    await app.queues.pause();
    for (const edit of edits) await app.delay('edit', edit, { group: { name: 'note', onFailure: 'hold' } });
  };
  self.replay = async () => {
    await app.queues.resume();
    await outbox.flush();
    return (await app.jobs.counts()).succeeded;
  };`;

const WORKBOX = `
  import { Queue } from 'workbox-background-sync';
  const queue = new Queue('edits', { onSync() {} });
  self.fill = async (edits) => {
    for (const edit of edits)
      await queue.pushRequest({ request: new Request('/edit', { method: 'POST', body: JSON.stringify(edit) }) });
  };
  self.replay = async () => {
    const before = await queue.size();
    await queue.replayRequests();
    return before - (await queue.size());
  };`;

/** Gives edits a second. `listener` gets the requests, and `arrived` is where it puts the edits. */
async function measure(folder, source, listener, arrived) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    define: { 'process.env.NODE_ENV': '"production"' },
    bundle: true,
    write: false,
  });
  const files = { '/': ['text/html', '<!doctype html>'], '/sw.js': ['text/javascript', outputFiles[0].text] };
  const server = createServer((request, response) => {
    const [type, body] = files[request.url] ?? [];
    if (type) response.setHeader('content-type', type).end(body);
    else listener(request, response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const context = await chromium.launchPersistentContext(join(folder, 'profile'), chromiumOptions());
  try {
    return await withLink(server.address().port, LATENCY, async (port) => {
      const page = await context.newPage();
      await page.goto(`http://127.0.0.1:${port}/`);
      const [worker] = await Promise.all([
        context.waitForEvent('serviceworker'),
        page.evaluate(() => navigator.serviceWorker.register('sw.js').then(() => navigator.serviceWorker.ready)),
      ]);
      const edits = Array.from({ length: EDITS }, (_, n) => ({ n, text: 'High tide is at noon. '.repeat(5) }));
      await worker.evaluate((edits) => self.fill(edits), edits);
      const startedAt = performance.now();
      expectCount(await worker.evaluate(() => self.replay()), EDITS);
      const seconds = (performance.now() - startedAt) / 1000;
      expectCount(arrived.filter(({ n }, at) => n === at).length, EDITS);
      return EDITS / seconds;
    });
  } finally {
    await context.close();
    server.close().closeAllConnections();
  }
}

export async function tidework(folder) {
  const arrived = [];
  const tasks = [task({ name: 'edit' }, (edit) => void arrived.push(edit))];
  const app = await createApp({ store: `sqlite:${join(folder, 'jobs.db')}` });
  await app.work({ tasks });
  const listener = toNodeListener(createHandler(app, { tasks, authorize: () => ({ subject: 'ada' }) }));
  return measure(folder, TIDEWORK, listener, arrived).finally(() => app.close());
}

/** Its server stores nothing. */
export function workbox(folder) {
  const arrived = [];
  async function listener(request, response) {
    if (request.url === '/edit') arrived.push(JSON.parse(await text(request)));
    response.end();
  }
  return measure(folder, WORKBOX, listener, arrived);
}

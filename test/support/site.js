import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { expect, onTestFinished } from 'vitest';
import { chromiumOptions } from './chromium.js';
import { newFolder, root } from './folders.js';

/** Every page and worker runs under this policy, and a violation fails its test. */
const POLICY = "default-src 'self'; report-uri /violation";

async function bundle() {
  const folder = join(root, 'test/browser/site');
  const options = { bundle: true, format: 'esm', outdir: '/', write: false };
  const entryPoints = readdirSync(folder).map((name) => join(folder, name));
  const builds = await Promise.all([
    build({
      ...options,
      entryPoints: entryPoints.filter((path) => !path.endsWith('service-worker.js')),
      splitting: true,
    }),
    build({ ...options, entryPoints: [join(folder, 'service-worker.js')], format: 'iife' }),
  ]);
  return new Map(
    builds.flatMap(({ outputFiles }) => outputFiles.map((file) => [`/${basename(file.path)}`, file.text])),
  );
}

let scripts;

/** Serves test/browser/site on loopback. `notes` holds what pages and workers have posted to /note. */
export async function serveSite() {
  scripts ??= await bundle();
  const [notes, violations] = [[], []];
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const send = (type, body) =>
      response.writeHead(200, { 'content-type': type, 'content-security-policy': POLICY }).end(body);
    if (pathname === '/') return send('text/html', '<script type="module" src="page.js"></script>');
    if (pathname === '/blank') return send('text/html', '<title>blank</title>');
    if (scripts.has(pathname)) return send('text/javascript', scripts.get(pathname));
    if (pathname === '/violation') violations.push(await text(request));
    if (pathname !== '/note') return response.writeHead(404).end();
    const number = notes.push(await text(request));
    server.emit('note');
    while (notes.length < searchParams.get('until')) await once(server, 'note');
    send('text/plain', String(number));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
    expect(violations).toEqual([]);
  });
  return { origin: `http://127.0.0.1:${server.address().port}`, notes };
}

/** A browser with its storage on disk. */
export async function launch(profile = newFolder()) {
  const ignoreDefaultArgs = ['--disable-back-forward-cache'];
  const context = await chromium.launchPersistentContext(profile, { ...chromiumOptions(), ignoreDefaultArgs });
  onTestFinished(() => context.close());
  return context;
}

export const ready = (page) => expect.poll(() => page.title().catch(() => '')).toBe('ready');

/** `open('?work')` gives a tab whose app runs jobs in Web Workers. */
export async function openSite() {
  const [site, context] = await Promise.all([serveSite(), launch()]);
  async function open(query = '') {
    const page = await context.newPage();
    await page.goto(`${site.origin}/${query}`);
    await ready(page);
    return page;
  }
  return { ...site, context, open };
}

export const delay = (page, ...call) => page.evaluate(async (call) => (await app.delay(...call)).id, call);

export const resultOf = (page, id) => page.evaluate((id) => failureOf(app.job(id).result()), id);

export const snapshotOf = (page, id) => page.evaluate((id) => app.job(id).get(), id);

export const run = async (page, ...call) => resultOf(page, await delay(page, ...call));

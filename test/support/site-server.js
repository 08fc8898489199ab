import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** Every page and worker runs under this policy, and a violation fails its test. */
const POLICY = "default-src 'self'; report-uri /violation";

const bundles = new Map();

async function bundle(folder) {
  const define = {
    // What a page downloads is tested as its users get it.
    ...(folder.endsWith('loading-site') && { 'process.env.NODE_ENV': '"production"' }),
    __VUE_OPTIONS_API__: 'true',
    __VUE_PROD_DEVTOOLS__: 'false',
    __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'true',
  };
  const options = { bundle: true, format: 'esm', outdir: '/', write: false, define };
  const entryPoints = readdirSync(folder).map((name) => join(folder, name));
  const builds = await Promise.all([
    build({
      ...options,
      entryPoints: entryPoints.filter((path) => !path.endsWith('service-worker.js')),
      splitting: true,
    }),
    build({
      ...options,
      entryPoints: entryPoints.filter((path) => path.endsWith('service-worker.js')),
      format: 'iife',
    }),
  ]);
  return new Map(
    builds.flatMap(({ outputFiles }) => outputFiles.map((file) => [`/${basename(file.path)}`, file.text])),
  );
}

/** Serves a folder's scripts, with page.js as its page, on loopback. `notes` holds what pages and workers have posted to /note, and `api` gets what is under /api. */
export async function startSite(folder = new URL('../adapters/browser/site', import.meta.url), api = undefined) {
  if (!bundles.has(folder.href)) bundles.set(folder.href, bundle(fileURLToPath(folder)));
  const scripts = await bundles.get(folder.href);
  const [notes, violations] = [[], []];
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const send = (type, body) =>
      response.writeHead(200, { 'content-type': type, 'content-security-policy': POLICY }).end(body);
    if (pathname.startsWith('/api/')) return api(request, response);
    if (pathname === '/') return send('text/html', '<script type="module" src="page.js"></script>');
    if (pathname === '/favicon.ico') return response.writeHead(204).end();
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
  const close = () => server.close().closeAllConnections();
  return { origin: `http://127.0.0.1:${server.address().port}`, server, notes, violations, close };
}

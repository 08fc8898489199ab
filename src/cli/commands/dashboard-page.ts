import { fileURLToPath } from 'node:url';
import type { Handler } from '../../remote/server/access/types.ts';
import { CSS, HTML } from '../../ui/serve-page/document.ts';

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; img-src blob: data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
};

/** The page is bundled on first use from the modules of `tidework/dashboard`, so the package holds them only once. */
async function bundlePage(): Promise<string> {
  const { build } = await import('esbuild');
  const entry = fileURLToPath(new URL('../../ui/serve-page/main.js', import.meta.url));
  const options = { bundle: true, minify: true, format: 'esm', write: false, logLevel: 'silent' } as const;
  const { outputFiles } = await build({ entryPoints: [entry], ...options });
  return outputFiles[0]?.text as string;
}

/** Serves the dashboard's page beside the routes. The page holds no data, so it needs no token. */
export function withDashboard(handler: Handler): Handler {
  let script: Promise<string> | undefined;
  const file = (type: string, text: string): Response =>
    new Response(text, { headers: { ...HEADERS, 'content-type': `text/${type}; charset=utf-8` } });
  return async (request) => {
    const path = request.method === 'GET' && new URL(request.url).pathname;
    if (path === '/') return file('html', HTML);
    if (path === '/dashboard.css') return file('css', CSS);
    if (path !== '/dashboard.js') return handler(request);
    script ??= bundlePage();
    return file('javascript', await script);
  };
}

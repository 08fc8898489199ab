// Builds the page in memory. Any bundler will do, if it tells the service worker which files to keep.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';

async function filesOf(options: BuildOptions): Promise<[name: string, text: string][]> {
  const { outputFiles = [] } = await build({
    absWorkingDir: fileURLToPath(new URL('../page', import.meta.url)),
    loader: { '.html': 'copy', '.svg': 'copy', '.webmanifest': 'copy' },
    bundle: true,
    minify: true,
    outdir: 'site',
    write: false,
    ...options,
  });
  return outputFiles.map(({ path, text }) => [basename(path), text]);
}

export async function buildPage(): Promise<Map<string, string>> {
  const entryPoints = ['index.html', 'main.ts', 'style.css', 'icon.svg', 'app.webmanifest'];
  const page = await filesOf({ entryPoints, format: 'esm', splitting: true });
  const version = createHash('sha256').update(page.join()).digest('hex');
  const define = { BUILD: JSON.stringify({ version, files: page.map(([name]) => `/${name}`) }) };
  return new Map([...page, ...(await filesOf({ entryPoints: ['service-worker.ts'], define }))]);
}

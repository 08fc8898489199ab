import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Writes the service worker, with the list of files that it must keep. */
const offline = {
  name: 'offline',
  enforce: 'post',
  generateBundle(_, bundle) {
    const files = Object.keys(bundle).filter((name) => name !== 'index.html');
    // The other names hold hashes of their content already.
    const build = createHash('sha256').update(`${files}${bundle['index.html']?.source}`).digest('hex').slice(0, 12);
    const source = readFileSync(here('src/service-worker.js'), 'utf8')
      .replace("'@FILES'", JSON.stringify(['./', ...files]).slice(1, -1))
      .replace('@BUILD', build);
    this.emitFile({ type: 'asset', fileName: 'service-worker.js', source });
  },
};

export default defineConfig({
  root: here('.'),
  base: './',
  plugins: [offline],
  server: { host: '127.0.0.1', fs: { allow: [here('..')] } },
  worker: { format: 'es' },
  build: { target: 'es2023', chunkSizeWarningLimit: 1500 },
  // A Web Worker's imports are otherwise found at the first run, which would reload the page.
  optimizeDeps: { entries: ['index.html', 'src/runtime/worker.ts'] },
});

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { declarations } from './build/declarations.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The package's entry points and nothing else, as for any user. */
const alias = Object.entries(JSON.parse(readFileSync(here('../package.json'), 'utf8')).exports).flatMap(
  ([entry, { module }]) =>
    module ? { find: new RegExp(`^tidework${entry.slice(1)}$`), replacement: here(`../${module}`) } : [],
);

export default defineConfig({
  root: here('.'),
  base: './',
  plugins: [declarations()],
  resolve: { alias },
  server: { host: '127.0.0.1', fs: { allow: [here('..')] } },
  worker: { format: 'es', plugins: () => [declarations()] },
  build: { target: 'es2023', chunkSizeWarningLimit: 10_000 },
  // A Web Worker's imports are otherwise found at the first run, which would reload the page.
  optimizeDeps: { entries: ['index.html', 'src/runtime/worker.ts', 'src/language/worker.ts'] },
});

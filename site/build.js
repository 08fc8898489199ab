// Builds the whole site into playground/dist, or into the folder that is given. All its links are relative.
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as pagefind from 'pagefind';
import { build as buildWithVite } from 'vite';
import { apiPages } from './lib/api.js';
import { manualPages, menuOf } from './lib/manual.js';
import { writeServiceWorker } from './lib/offline.js';
import { root } from './lib/paths.js';
import { render } from './lib/render.js';

const output = resolve(process.argv[2] ?? join(root, 'playground/dist'));

async function writeSearchIndex() {
  const { index } = await pagefind.createIndex();
  const steps = [
    await index.addDirectory({ path: output }),
    await index.writeFiles({ outputPath: join(output, 'pagefind') }),
  ];
  await pagefind.close();
  const errors = steps.flatMap((step) => step.errors);
  if (errors.length > 0) throw new Error(`The search index could not be built: ${errors.join(' ')}`);
}

rmSync(output, { recursive: true, force: true });
const api = await apiPages();
await render([...manualPages(), ...api], menuOf(api), output);
await writeSearchIndex();
await buildWithVite({
  configFile: join(root, 'playground/vite.config.js'),
  logLevel: 'error',
  build: { outDir: join(output, 'playground'), emptyOutDir: true },
});
writeServiceWorker(output);
console.log(`The site is in ${output}`);

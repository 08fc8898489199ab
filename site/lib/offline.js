import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { root } from './paths.js';

/** Pagefind writes search forms of its own, which the site does not use. */
const UNUSED = /^pagefind.pagefind-(ui|modular|component|highlight)/;

/** Writes the service worker, with the list of files that it must keep. */
export function writeServiceWorker(output) {
  const files = readdirSync(output, { recursive: true })
    .filter((file) => statSync(join(output, file)).isFile() && !UNUSED.test(file))
    .sort();
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(readFileSync(join(output, file)));
  const urls = files.map((file) => `./${file.replaceAll(sep, '/')}`.replace(/index\.html$/, ''));
  const source = readFileSync(join(root, 'site/service-worker.js'), 'utf8')
    .replace("'@FILES'", () => JSON.stringify(urls).slice(1, -1))
    .replace('@BUILD', hash.digest('hex').slice(0, 12));
  writeFileSync(join(output, 'service-worker.js'), source);
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './paths.js';

const CONTENTS = 'docs/README.md';

const read = (source) => readFileSync(join(root, source), 'utf8');

function sections() {
  const [, ...parts] = read(CONTENTS).split(/^## /m);
  return parts.map((part) => ({
    title: part.slice(0, part.indexOf('\n')),
    pages: Array.from(part.matchAll(/^- \[(.+?)\]\((.+?)\)/gm), ([, title, path]) => ({
      title,
      source: `docs/${path}`,
    })),
  }));
}

/** Each is `{ source, title, text }`, where `source` is the path by which other pages link to it. */
export function manualPages() {
  const pages = [{ title: 'The manual', source: CONTENTS }, ...sections().flatMap(({ pages }) => pages)];
  const front = { title: 'Jobs that survive', source: 'index.md', text: read('site/pages/index.md') };
  return [front, ...pages.map((page) => ({ ...page, text: read(page.source) }))];
}

export const menuOf = (apiPages) => [...sections(), { title: 'API', pages: apiPages }];

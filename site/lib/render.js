import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import Eleventy from '@11ty/eleventy';
import { layout } from './layout.js';
import { extendMarkdown } from './markdown.js';
import { root, urlOf } from './paths.js';

export async function render(pages, menu, output) {
  function config(eleventy) {
    eleventy.amendLibrary('md', extendMarkdown);
    // The front page is among `pages` already.
    eleventy.ignores.add('**/pages/index.md');
    eleventy.addTemplate('_includes/page.11ty.js', { render: (data) => layout({ ...data, menu }) });
    for (const [at, { text, title, source }] of pages.entries()) {
      // Examples hold braces that a template language would take for its own.
      const data = { title, source, layout: 'page.11ty.js', templateEngineOverride: 'md' };
      eleventy.addTemplate(`${at}.md`, text, { ...data, permalink: `${urlOf(source)}index.html` });
    }
  }
  const input = relative('.', join(root, 'site/pages'));
  await new Eleventy(input, relative('.', output), { config, configPath: false, quietMode: true }).write();
  cpSync(join(root, 'site/assets'), join(output, 'assets'), { recursive: true });
}

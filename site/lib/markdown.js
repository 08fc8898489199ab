// What the site adds to plain Markdown: anchors as GitHub makes them, links between pages, and code blocks.
import { posix } from 'node:path';
import { deflateSync } from 'node:zlib';
import Slugger from 'github-slugger';
import { createHighlighter } from 'shiki';
import { MODULE_NAMES } from '../../playground/src/language/settings.js';
import { relativeUrl, urlOf } from './paths.js';

const THEMES = { light: 'github-light-high-contrast', dark: 'github-dark-default' };
const LANGUAGES = ['ts', 'tsx', 'js', 'sh', 'json', 'html', 'vue', 'svelte', 'toml', 'sql', 'mermaid'];

const highlighter = await createHighlighter({ themes: Object.values(THEMES), langs: LANGUAGES });

/** It prints something, and imports only what the playground has. */
function runsInPage(code) {
  const imports = Array.from(code.matchAll(/ from '(.+)';/g), ([, name]) => name);
  return code.includes('// → ') && imports.every((name) => MODULE_NAMES.includes(name));
}

function codeBlock({ content, info }, source) {
  const options = { lang: info || 'text', themes: THEMES, defaultColor: 'light-dark()', colorsRendering: 'none' };
  const html = highlighter.codeToHtml(content.trimEnd(), options);
  if (!runsInPage(content)) return html;
  const link = `${relativeUrl(urlOf(source), 'playground/')}#code=${deflateSync(content).toString('base64url')}`;
  return `<div class="runnable">${html}<a href="${link}" data-pagefind-ignore>Open in the playground</a></div>`;
}

function pageLink(href, source) {
  const [, path, hash = ''] = /^([^:#]+\.md)(#.*)?$/.exec(href) ?? [];
  return path ? relativeUrl(urlOf(source), urlOf(posix.join(posix.dirname(source), path))) + hash : href;
}

/** TypeDoc writes the anchors that its links use after the headings, as `{#anchor}`. */
function addAnchors({ tokens, env: { source } }) {
  const slugger = new Slugger();
  for (const [at, token] of tokens.entries()) {
    if (token.type !== 'heading_open') continue;
    const { children } = tokens[at + 1];
    const last = children.at(-1);
    const [mark, given] = / ?\{#(.+)\}$/.exec(last.content) ?? [];
    if (given) last.content = last.content.slice(0, -mark.length);
    const id = source.startsWith('api/') ? given : slugger.slug(children.map(({ content }) => content).join(''));
    if (id) token.attrSet('id', id);
  }
}

export function extendMarkdown(markdown) {
  markdown.core.ruler.push('anchors', addAnchors);
  Object.assign(markdown.renderer.rules, {
    fence: (tokens, at, _, { source }) => codeBlock(tokens[at], source),
    link_open(tokens, at, options, { source }, renderer) {
      tokens[at].attrSet('href', pageLink(tokens[at].attrGet('href'), source));
      return renderer.renderToken(tokens, at, options);
    },
    // A wide table scrolls by itself, which a keyboard must be able to do too.
    table_open: () => '<div class="table" tabindex="0"><table>',
    table_close: () => '</table></div>',
  });
}

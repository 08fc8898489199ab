import { relativeUrl, urlOf } from './paths.js';

const text = (raw) => raw.replace(/[&<"]/g, (letter) => `&#${letter.charCodeAt(0)};`);

function menuHtml(menu, source, linkTo) {
  const section = ({ title, pages }) => `
    <details${pages.some((page) => page.source === source) || (title === 'Start' && source === 'docs/README.md') ? ' open' : ''}>
      <summary>${title}</summary>
      <ul>${pages.map((page) => `<li>${linkTo(page, page.source === source ? 'aria-current="page"' : '')}</li>`).join('')}</ul>
    </details>`;
  return `<nav id="menu" aria-label="Contents">${menu.map(section).join('')}</nav>`;
}

/** The page's own headings. In the API those are the names that it exports. */
function outlineHtml(content, level) {
  const headings = [...content.matchAll(new RegExp(`<h${level} id="(.+?)">(.+?)</h${level}>`, 'g'))];
  const items = headings.map(([, id, html]) => `<li><a href="#${id}">${html.replace(/<.+?>/g, '')}</a></li>`);
  return items.length > 1
    ? `<nav class="outline" aria-label="On this page"><p>On this page</p><ul>${items.join('')}</ul></nav>`
    : '';
}

function neighboursHtml(menu, source, linkTo) {
  const pages = menu.flatMap((section) => section.pages);
  const at = pages.findIndex((page) => page.source === source);
  const links = [
    pages[at - 1] && linkTo(pages[at - 1], 'rel="prev"'),
    pages[at + 1] && linkTo(pages[at + 1], 'rel="next"'),
  ];
  return `<nav class="neighbours" aria-label="Previous and next" data-pagefind-ignore>${links.filter(Boolean).join('')}</nav>`;
}

export function layout({ title, source, content, menu }) {
  const to = (target) => relativeUrl(urlOf(source), target);
  const linkTo = (page, attributes) => `<a href="${to(urlOf(page.source))}" ${attributes}>${text(page.title)}</a>`;
  const kind = source === 'index.md' ? 'front' : source.split('/')[0];
  // The manual explains what the API only lists, so it comes first in a search.
  const indexed = `data-pagefind-body${kind === 'api' ? ' data-pagefind-weight="0.2"' : ''}`;
  const main =
    kind === 'front'
      ? `<main id="content">${content}</main>`
      : `${menuHtml(menu, source, linkTo)}
         <main id="content" ${indexed}>${content}${neighboursHtml(menu, source, linkTo)}</main>
         ${outlineHtml(content, kind === 'api' ? 3 : 2)}`;
  return `<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="description" content="Background jobs and workflows for TypeScript that survive a crash, a reload or a lost connection.">
  <title>${text(title)} · Tidework</title>
  <link rel="icon" href="${to('assets/logo.svg')}">
  <link rel="stylesheet" href="${to('assets/theme.css')}">
  <link rel="stylesheet" href="${to('assets/site.css')}">
  <script type="module" src="${to('assets/site.js')}"></script>
</head>
<body class="${kind}">
  <a class="skip" href="#content">Skip to the content</a>
  <header>
    <a class="home" href="${to('')}"><img src="${to('assets/logo.svg')}" alt="" width="26" height="26"> Tidework</a>
    <nav aria-label="Site">
      <a href="${to('docs/')}">Manual</a>
      <a href="${to('api/index/')}">API</a>
      <a href="${to('playground/')}">Playground</a>
    </nav>
    <button type="button" id="open-search" aria-keyshortcuts="/">Search <kbd aria-hidden="true">/</kbd></button>
  </header>
  <div class="columns">${main}</div>
  <dialog aria-label="Search" closedby="any">
    <form method="dialog">
      <input type="text" aria-label="Search the manual" placeholder="Search the manual" autocomplete="off" enterkeyhint="go">
      <button type="button">Close</button>
    </form>
    <p role="status"></p>
    <ol></ol>
  </dialog>
</body>
</html>
`;
}

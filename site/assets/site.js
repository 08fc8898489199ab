const base = new URL('..', import.meta.url);
const MOST_RESULTS = 8;

// Shared links to the playground once led to the site's root.
if (location.href.startsWith(`${base}#code=`)) location.replace(new URL(`playground/${location.hash}`, base));

navigator.serviceWorker?.register(new URL('service-worker.js', base)).catch(() => {});

const dialog = document.querySelector('dialog');
const [form, input, status, list] = ['form', 'input', 'p', 'ol'].map((name) => dialog.querySelector(name));

/** It leads to the section of the page that has the most of the words. */
function itemFor({ meta, sub_results: sections }) {
  const best = sections.reduce((one, other) => (other.locations.length > one.locations.length ? other : one));
  const textContent = best.title === meta.title ? meta.title : `${meta.title} › ${best.title}`;
  const item = document.createElement('li');
  item.append(
    Object.assign(document.createElement('a'), { href: best.url, textContent }),
    // Pagefind has escaped the text, and marked the words.
    Object.assign(document.createElement('p'), { innerHTML: best.excerpt }),
  );
  return item;
}

async function search() {
  const words = input.value;
  const pagefind = await import(new URL('pagefind/pagefind.js', base));
  const { results } = await pagefind.search(words);
  const pages = await Promise.all(results.slice(0, MOST_RESULTS).map((result) => result.data()));
  if (words !== input.value) return;
  list.replaceChildren(...pages.map(itemFor));
  status.textContent = words.trim() && `${results.length || 'No'} ${results.length === 1 ? 'page' : 'pages'} found`;
}

input.oninput = () => search().catch(() => Object.assign(status, { textContent: 'The search could not be loaded.' }));
form.onsubmit = (event) => {
  event.preventDefault();
  list.querySelector('a')?.click();
};
form.querySelector('button').onclick = () => dialog.close();
list.onclick = ({ target }) => target.closest('a') && dialog.close();
document.querySelector('#open-search').onclick = () => dialog.showModal();
addEventListener('keydown', (event) => {
  if (event.key !== '/' || dialog.open) return;
  event.preventDefault();
  dialog.showModal();
});

import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** From the site's root. A page is a folder, since some hosts redirect `.html`, which a service worker cannot replay. */
export const urlOf = (source) => source.replace(/README\.md$|^index\.md$/, '').replace(/\.md$/, '/');

/** Both are from the site's root, and `page` is a folder. */
export function relativeUrl(page, target) {
  const path = posix.relative(`/${page}`, `/${target}`) || '.';
  return target === '' || target.endsWith('/') ? `${path}/` : path;
}

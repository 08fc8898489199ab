import { fileURLToPath } from 'node:url';
import { UsageError } from '../../core/base/errors.ts';
import { type Durability, withoutQuery } from '../../core/queue/stores/store-kit.ts';

interface PathOptions {
  readonly path: string;
  readonly durability?: Durability;
}

/** People write `sqlite:jobs.db`, `sqlite://jobs.db` and `sqlite:///var/jobs.db` alike. */
export function fileIn(rest: string, url: string): PathOptions {
  const [name, options] = withoutQuery(rest);
  const path = name.replace(/^\/\/(\/(?=[a-z]:))?/i, '');
  if (path) return { ...options, path };
  throw new UsageError(`The store "${url}" needs a path after the colon.`);
}

/** With three slashes it is a standard file URL, in which `%20` is a space. */
export function folderIn(rest: string, url: string): PathOptions {
  return { ...fileIn(rest, url), ...(rest.startsWith('///') && { path: fileURLToPath(url) }) };
}

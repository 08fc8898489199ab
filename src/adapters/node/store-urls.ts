import { fileURLToPath } from 'node:url';
import { UsageError } from '../../core/errors.ts';

/** People write `sqlite:jobs.db`, `sqlite://jobs.db` and `sqlite:///var/jobs.db` alike. */
export function pathIn(rest: string, url: string): string {
  const path = rest.replace(/^\/\/(\/(?=[a-z]:))?/i, '');
  if (path) return path;
  throw new UsageError(`The store "${url}" needs a path after the colon.`);
}

/** With three slashes it is a standard file URL, in which `%20` is a space. */
export function folderIn(rest: string, url: string): string {
  return rest.startsWith('///') ? fileURLToPath(url) : pathIn(rest, url);
}

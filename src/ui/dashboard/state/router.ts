import { BehaviorSubject } from 'rxjs';

export interface Route {
  readonly view: string;
  /** The id of a job, or the name of a task to start. */
  readonly id: string | undefined;
  readonly query: Readonly<Record<string, string>>;
}

export function pathTo(view: string, query: Record<string, string | undefined> = {}, id?: string): string {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value) as string[][]));
  return `${view}${id ? `/${encodeURIComponent(id)}` : ''}${search && `?${search}`}`;
}

export const pathToJob = (id: string): string => pathTo('jobs', {}, id);

function routeOf(path: string): Route {
  const [, view = '', id, search] = /^\/?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(path) ?? [];
  // URLSearchParams forgives a broken escape, where decodeURIComponent would throw.
  const unescaped = new URLSearchParams(`id=${(id ?? '').replace(/[+&]/g, encodeURIComponent)}`).get('id');
  return { view, id: unescaped || undefined, query: Object.fromEntries(new URLSearchParams(search)) };
}

/** Keeps the view in the page's hash, or with no prefix only in memory. */
export class Router {
  readonly route$ = new BehaviorSubject(routeOf(''));
  readonly #prefix: string | false;
  readonly #listening = new AbortController();

  constructor(prefix: string | false) {
    this.#prefix = prefix;
    if (prefix === false) return;
    const read = (): void => {
      // Any other hash is the page's own business.
      if (location.hash.startsWith(prefix) || !location.hash)
        this.route$.next(routeOf(location.hash.slice(prefix.length)));
    };
    addEventListener('hashchange', read, { signal: this.#listening.signal });
    read();
  }

  hrefOf(path: string): string {
    return (this.#prefix || '#/') + path;
  }

  go(path: string): void {
    if (this.#prefix && location.hash !== this.hrefOf(path)) location.hash = this.hrefOf(path);
    else this.route$.next(routeOf(path));
  }

  stop(): void {
    this.#listening.abort();
  }
}

import type { Duration } from '../../../core/base/options/duration.ts';

type Token = string | null | undefined;

export interface ConnectOptions {
  /** Where the handler is mounted. In a page it may be relative. */
  readonly url: string | URL;
  /** A function is asked for each request, and after a 401 once more with `refresh`. */
  readonly token?: Token | ((need: { readonly refresh: boolean }) => Token | Promise<Token>);
  /** Default: the server's first. */
  readonly namespace?: string | undefined;
  /** How long a request may go with no answer. Large bodies get a second more for every 10 kB. Default `'30s'`. */
  readonly timeout?: Duration | undefined;
  /** In place of the global one: to add headers or cookies, or to call a handler in this process. */
  readonly fetch?: ((request: Request) => Promise<Response>) | undefined;
}

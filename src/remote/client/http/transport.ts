import { pack } from '../../../core/base/codec/message-pack.ts';
import { hasCode, messageOf } from '../../../core/base/errors.ts';
import { after, type Cancel } from '../../../core/base/time/clock.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import type { Baggage } from '../../../core/contracts/hooks.ts';
import { RemoteError } from '../../errors.ts';
import { type CallerInfo, MESSAGE_PACK, NAMESPACE_HEADER, SUBJECT_HEADER } from '../../protocol.ts';
import { activeTrace } from '../../trace-context.ts';
import type { ConnectOptions } from './connect-options.ts';
import { dataOf } from './refusals.ts';

/** The most requests at once. Others wait, which keeps a client within the server's limit. */
const AT_ONCE = 16;
/** A refusal in mid-upload may look like a lost connection, so a larger body is first checked against the limit. */
const LARGE_BODY = 64 * 1024;
/** `fetch` does not tell how much of a body has gone, so a large one gets the time that this slowest of rates needs. */
export const BYTES_PER_MS = 10;
/** The server's limits are asked for again after this long. */
const CALLER_LIFETIME = 10_000;

interface Destination extends Pick<ConnectOptions, 'token' | 'namespace' | 'fetch'> {
  /** With no slash at the end. */
  readonly url: string;
  readonly timeout: number;
  readonly subject?: string | undefined;
}

export interface RequestOptions {
  readonly body?: object | undefined;
  /** In place of `body`, sent as they are. */
  readonly bytes?: Uint8Array | undefined;
  /** How long a body of this size may go unanswered. */
  timeoutFor?(bytes: number): number;
  readonly query?: Record<string, unknown>;
  readonly signal?: AbortSignal | undefined;
  /** By default, the trace that is active. */
  readonly trace?: Baggage;
}

/** Makes requests of one server. */
export class Transport {
  readonly destination: Destination;
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #caller: { until: number; info: CallerInfo } | undefined;
  #throttle: { until: number; error: RemoteError } | undefined;

  constructor(destination: Destination) {
    this.destination = destination;
  }

  async request<T>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    const { timeout } = this.destination;
    const { body, query, signal, trace = body ? activeTrace() : {} } = options;
    const { bytes = body && pack(body), timeoutFor = (size: number) => timeout + size / BYTES_PER_MS } = options;
    if (body && bytes && bytes.length > LARGE_BODY)
      checkBodySize(bytes.length, await this.caller({ signal, timeoutFor }));
    if (this.#running < AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));

    const controller = new AbortController();
    const abort = (): void => controller.abort(signal?.reason);
    let cancel: Cancel | undefined;
    const allow = (ms: number): void => {
      cancel?.();
      cancel = after(ms, () => controller.abort(new Error('it did not answer in time')));
    };
    allow(timeoutFor(bytes?.length ?? 0));
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      const content = bytes && { bytes, type: body ? MESSAGE_PACK : 'application/octet-stream' };
      const response = await this.#send(method, path + queryOf(query), content, controller.signal, trace);
      // An answer may take any time, for as long as more of it keeps coming.
      return (await this.#read(response, () => allow(timeoutFor(0)))) as T;
    } finally {
      cancel?.();
      signal?.removeEventListener('abort', abort);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }

  async openStream(path: string, signal: AbortSignal): Promise<ReadableStream<Uint8Array>> {
    const response = await this.#send('GET', path, undefined, signal);
    if (response.ok && response.body && response.headers.get('content-type')?.startsWith('text/event-stream'))
      return response.body;
    await this.#read(response);
    throw new RemoteError(response.status, 'BAD_ANSWER', `${this.destination.url} gave no event stream.`);
  }

  /** Anything that polls calls this first, and so respects `Retry-After`. */
  throwIfThrottled(): void {
    if (this.#throttle && monotonicNow() < this.#throttle.until) throw this.#throttle.error;
  }

  /** Who the server takes this client for, and its limits, as it said a moment ago or says now. */
  async caller(options: RequestOptions): Promise<CallerInfo> {
    if (this.#caller && monotonicNow() < this.#caller.until) return this.#caller.info;
    const info = await this.request<CallerInfo>('GET', '/caller', options);
    this.#caller = { info, until: monotonicNow() + CALLER_LIFETIME };
    return info;
  }

  async #send(
    method: string,
    path: string,
    body: { bytes: Uint8Array; type: string } | undefined,
    signal: AbortSignal,
    trace: Baggage = {},
  ): Promise<Response> {
    const { url, namespace, subject, fetch: send = fetch } = this.destination;
    const attempt = async (token: string | undefined): Promise<Response> => {
      const headers = new Headers({ ...trace, accept: `${MESSAGE_PACK}, text/event-stream` });
      if (body) headers.set('content-type', body.type);
      if (token) headers.set('authorization', `Bearer ${token}`);
      if (namespace) headers.set(NAMESPACE_HEADER, encodeURIComponent(namespace));
      if (subject) headers.set(SUBJECT_HEADER, encodeURIComponent(subject));
      // A redirect would turn a POST into a GET, whose answer would pass for the POST's.
      const init = { method, headers, body: (body?.bytes ?? null) as BodyInit | null, signal };
      const request = new Request(`${url}/v1${path}`, { ...init, redirect: 'manual' });
      return new Promise((resolve, reject) => {
        // A request that has been garbage-collected is no longer aborted in WebKit, so the listener holds on to it.
        signal.addEventListener('abort', () => reject(request.signal.reason ?? signal.reason));
        Promise.resolve(send(request)).then(resolve, reject);
      });
    };
    const token = await this.#token(false, signal);
    const response = await this.#orUnreachable(attempt(token));
    const fresh = response.status === 401 ? await this.#token(true, signal) : token;
    if (fresh === token) return response;
    response.body?.cancel().catch(() => {});
    return this.#orUnreachable(attempt(fresh));
  }

  async #token(refresh: boolean, signal: AbortSignal): Promise<string | undefined> {
    const { token } = this.destination;
    const given = await new Promise<unknown>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      Promise.resolve(typeof token === 'function' ? token({ refresh }) : token).then(resolve, reject);
    }).catch((cause) => {
      const message = `The function that gives the token failed: ${messageOf(cause)}`;
      throw new RemoteError(undefined, 'NO_TOKEN', message, { cause });
    });
    const text = typeof given === 'string' ? given.trim() : (given ?? '');
    if (typeof text === 'string' && /^[ -~]*$/.test(text)) return text || undefined;
    // The token is checked here, since the error from `Headers` would quote it.
    throw new RemoteError(401, 'UNAUTHORIZED', 'A token must be one line of ASCII text.');
  }

  async #read(response: Response, onProgress = (): void => {}): Promise<unknown> {
    const bytes = await this.#orUnreachable(bodyOf(response, onProgress));
    try {
      return dataOf(response, bytes, this.destination.url);
    } catch (error) {
      const { retryAfter } = error as RemoteError;
      if (retryAfter && !hasCode(error, 'TOO_MANY_STREAMS', 'TOO_MANY_WAITING', 'TOO_MANY_UPLOADS'))
        this.#throttle = { until: monotonicNow() + retryAfter, error: error as RemoteError };
      throw error;
    }
  }

  #orUnreachable<T>(step: Promise<T>): Promise<T> {
    return step.catch((cause) => {
      // Node says only "fetch failed", and has the reason as the cause.
      const inner = Object(cause).cause ?? cause;
      const problem = messageOf(inner) || inner.code;
      const message = `Cannot reach ${this.destination.url}: ${problem}. Check the URL and the connection.`;
      throw new RemoteError(undefined, 'UNREACHABLE', message, { cause });
    });
  }
}

export function checkBodySize(size: number, { bodyBytes }: CallerInfo): void {
  if (size <= bodyBytes) return;
  const message = `The request has ${size} bytes, and the server takes ${bodyBytes}. Make it smaller, or raise the server's limits.bodyBytes.`;
  throw new RemoteError(413, 'TOO_LARGE', message);
}

async function bodyOf(response: Response, onProgress: () => void): Promise<Uint8Array> {
  onProgress();
  // Some runtimes' `fetch` has no streams.
  const reader = response.body?.getReader();
  if (!reader) return new Uint8Array(await response.arrayBuffer());
  const pieces: Uint8Array[] = [];
  for (let piece = await reader.read(); piece.value; piece = await reader.read()) {
    pieces.push(piece.value);
    onProgress();
  }
  return joined(pieces);
}

function joined(pieces: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

function queryOf(query: Record<string, unknown> = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : '';
}

/** Where a client keeps its transport, for the outbox and the command line. */
export const TRANSPORT: unique symbol = Symbol.for('tidework.transport');

export function transportOf(remote: unknown): Transport | undefined {
  return Object(remote)[TRANSPORT];
}

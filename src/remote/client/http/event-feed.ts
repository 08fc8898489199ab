import { createParser } from 'eventsource-parser';
import { hasCode } from '../../../core/base/errors.ts';
import { after, type Cancel, pauseAfter } from '../../../core/base/time/clock.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import type { JobEvent } from '../../../core/contracts/job-event.ts';
import { type CallerInfo, HEARTBEAT } from '../../protocol.ts';
import { isTransient } from './refusals.ts';
import { canShareStreams, type Emit, readShared, type StreamReader } from './shared-stream.ts';
import { Transport } from './transport.ts';

/** The stream stays open this long after its last listener, for the next job of a loop. */
const IDLE_TIMEOUT = 1000;
/** A stream that ends sooner counts as a failure, so that a proxy that cuts each one is not hammered. */
const SHORTEST_HEALTHY_STREAM = 5000;

/** Gets no event when anything may have changed, and then the error if the stream was refused. */
type FeedListener = (event: JobEvent | undefined, error?: unknown) => void;

/** One event stream for any number of listeners. It connects again for as long as it has any. */
export class EventFeed {
  readonly #transport: Transport;
  readonly #listeners = new Set<FeedListener>();
  #connection: AbortController | undefined;
  #cancelRetry: Cancel | undefined;
  #cancelIdleTimer: Cancel | undefined;
  #failures = 0;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  listen(listener: FeedListener): Cancel {
    this.#listeners.add(listener);
    this.#cancelIdleTimer?.();
    if (!this.#connection) void this.#connect();
    return () => {
      if (this.#listeners.delete(listener) && this.#listeners.size === 0 && this.#connection)
        this.#cancelIdleTimer = after(IDLE_TIMEOUT, () => this.close());
    };
  }

  close(): void {
    this.#cancelIdleTimer?.();
    this.#cancelRetry?.();
    this.#connection?.abort();
    this.#connection = undefined;
  }

  async #connect(): Promise<void> {
    const connection = new AbortController();
    const startedAt = monotonicNow();
    this.#connection = connection;
    const error = await this.#read(connection.signal).catch((error) => error);
    if (this.#connection !== connection) return;
    this.#failures = monotonicNow() - startedAt < SHORTEST_HEALTHY_STREAM ? this.#failures + 1 : 0;
    const pause = Math.max(pauseAfter(this.#failures + 1), Object(error).retryAfter ?? 0);
    this.#cancelRetry = after(pause, () => this.#connect());
    this.#emit(undefined, error);
  }

  async #read(signal: AbortSignal): Promise<void> {
    const [transport, emit] = [this.#transport, (event: JobEvent | undefined): void => this.#emit(event)];
    // Tabs may be signed in as different users, and only the server can say who each is.
    const caller =
      canShareStreams() &&
      (await transport
        .request<CallerInfo>('GET', '/caller', { signal })
        .catch((error) => (isTransient(error) ? Promise.reject(error) : undefined)));
    signal.throwIfAborted();
    if (!caller) return readStream(transport, signal, emit);
    // This tab may be signed in as another by the time that it takes the lead. The server then refuses, and it asks anew.
    const pinned = caller.admin ? transport : new Transport({ ...transport.destination, subject: caller.subject });
    const read: StreamReader = (signal, emit) =>
      readStream(pinned, signal, emit).catch((error) =>
        hasCode(error, 'SUBJECT_MISMATCH') ? undefined : Promise.reject(error),
      );
    const name = JSON.stringify([transport.destination.url, caller.namespace, caller.admin || caller.subject]);
    return readShared(`tidework:events:${name}`, read, signal, emit);
  }

  #emit(event: JobEvent | undefined, error?: unknown): void {
    for (const listener of [...this.#listeners]) listener(event, error);
  }
}

async function readStream(transport: Transport, signal: AbortSignal, emit: Emit): Promise<void> {
  const parser = createParser({ onEvent: ({ event, data }) => emit(event === 'job' ? JSON.parse(data) : undefined) });
  const [text, connection] = [new TextDecoder(), new AbortController()];
  signal.addEventListener('abort', () => connection.abort());
  // A connection that died silently, as on a change of network, would otherwise wait for ever.
  const watchSilence = (): Cancel => after(3 * HEARTBEAT, () => connection.abort());
  let cancel = watchSilence();
  try {
    const reader = (await transport.openStream('/events', connection.signal)).getReader();
    const stop = (): Promise<void> => reader.cancel().catch(() => {});
    if (connection.signal.aborted) return stop();
    connection.signal.addEventListener('abort', () => void stop());
    for (let chunk = await reader.read(); chunk.value; chunk = await reader.read()) {
      cancel();
      cancel = watchSilence();
      parser.feed(text.decode(chunk.value, { stream: true }));
    }
  } finally {
    cancel();
    connection.abort();
  }
}

import { map, Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import type { MaybePromise } from '../../../core/base/codec/codec.ts';
import { AppClosedError, hasCode } from '../../../core/base/errors.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { waitAtMost } from '../../../core/base/time/wait-at-most.ts';
import type { JobSnapshot } from '../../../core/contracts/job.ts';
import type { OutputSource } from '../../../core/features/output/follow.ts';
import { EventFeed } from '../http/event-feed.ts';
import { isTransient } from '../http/refusals.ts';
import { remoteOutput } from '../http/remote-output.ts';
import { REMOTE_POLL, RemoteWatcher } from '../http/remote-watcher.ts';
import type { Transport } from '../http/transport.ts';
import { snapshotOf } from './from-wire.ts';

/** The least pause between two reads of a live list. */
const LIST_INTERVAL = 200;

/** In workerd a request's streams, timers and promises end with it, so calls from two requests cannot share any. */
const IN_WORKERD = Object(globalThis).navigator?.userAgent === 'Cloudflare-Workers';
/** How long a call in workerd waits for an earlier write, whose request may have ended. */
const WORKERD_TIMEOUT = 5000;

/** What the parts of one client share: the order of its writes, its event feed and its live queries. */
export class ClientConnection {
  readonly transport: Transport;
  readonly #feed: EventFeed;
  readonly #watcher: RemoteWatcher;
  readonly #subscribers = new Set<Subscriber<never>>();
  #writes: Promise<unknown> = Promise.resolve();
  #outage: unknown;
  #closed = false;

  constructor(transport: Transport) {
    this.transport = transport;
    this.#feed = new EventFeed(transport);
    this.#watcher = this.#watcherOn(this.#feed);
  }

  get feed(): EventFeed {
    return IN_WORKERD ? new EventFeed(this.transport) : this.#feed;
  }

  /** Writes go one at a time, in the order they were made, even while a body's blobs are being read. */
  async write<T>(path: string, body?: MaybePromise<object>, method = 'POST'): Promise<T> {
    if (body instanceof Promise) body.catch(() => {});
    this.#assertOpen();
    const earlier = this.#outage;
    const done = this.#earlierWrites().then(async () => {
      // Writes that waited through an outage fail at once, or each would sit out a timeout of its own.
      if (this.#outage !== earlier) throw this.#outage;
      return this.transport.request<T>(method, path, { body: await body });
    });
    this.#writes = done.catch((error) => {
      if (hasCode(error, 'UNREACHABLE')) this.#outage = error;
    });
    return done;
  }

  /** A read sees this client's earlier writes, awaited or not. */
  async read<T>(path: string, query: Record<string, unknown> = {}, signal?: AbortSignal): Promise<T> {
    this.#assertOpen();
    await this.#earlierWrites();
    return this.transport.request('GET', path, { query, signal });
  }

  /** An observable that completes when the client closes. */
  stream<T>(subscribe: (subscriber: Subscriber<T>) => TeardownLogic): Observable<T> {
    return new Observable((subscriber) => {
      this.#assertOpen();
      this.#subscribers.add(subscriber as Subscriber<never>);
      subscriber.add(() => this.#subscribers.delete(subscriber as Subscriber<never>));
      return subscribe(subscriber);
    });
  }

  live(id: string, forResult?: boolean): Observable<JobSnapshot> {
    return this.stream((subscriber) => {
      const watcher = IN_WORKERD ? this.#watcherOn(this.feed) : this.#watcher;
      void this.#earlierWrites().then(
        () => subscriber.closed || watcher.live(id, !forResult).pipe(map(snapshotOf)).subscribe(subscriber),
      );
    });
  }

  /** Its reads see this client's earlier writes, and reject once it has closed. */
  output(id: string): OutputSource {
    const source = remoteOutput(this.transport, this.feed, id);
    return {
      ...source,
      read: async (cursor, signal) => {
        this.#assertOpen();
        await this.#earlierWrites();
        return source.read(cursor, signal);
      },
      listen: (listener) => {
        const subscription = this.stream(() => source.listen(listener)).subscribe({
          complete: listener,
          error: listener,
        });
        return () => subscription.unsubscribe();
      },
    };
  }

  /** Emits what `read` gives, now and whenever the text that comes with it changes. */
  follow<T>(read: (signal: AbortSignal) => Promise<[value: T, version: string]>): Observable<T> {
    return this.stream((subscriber) => {
      const reads = new AbortController();
      let seen: string | undefined;
      const refresh = async (): Promise<void> => {
        this.transport.throwIfThrottled();
        const [value, version] = await read(reads.signal);
        if (version !== seen) subscriber.next(value);
        seen = version;
      };
      const poller = new Poller(refresh, (error) => isTransient(error) || subscriber.error(error), REMOTE_POLL);
      subscriber.add(this.feed.listen(() => poller.in(LIST_INTERVAL)));
      return () => {
        poller.stop();
        reads.abort();
      };
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const subscriber of this.#subscribers) subscriber.complete();
    this.#feed.close();
    await this.#earlierWrites();
  }

  #earlierWrites(): Promise<unknown> {
    return IN_WORKERD ? waitAtMost(WORKERD_TIMEOUT, this.#writes) : this.#writes;
  }

  #watcherOn(feed: EventFeed): RemoteWatcher {
    return new RemoteWatcher(this.transport, feed);
  }

  #assertOpen(): void {
    if (this.#closed)
      throw Object.assign(new AppClosedError(), { message: 'This client is closed. Open another with connect().' });
  }
}

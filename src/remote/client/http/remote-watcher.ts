import { Observable, type Subscriber } from 'rxjs';
import { hasCode, JobNotFoundError } from '../../../core/base/errors.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { BATCH, type Reading, type WireJob } from '../../protocol.ts';
import type { EventFeed } from './event-feed.ts';
import { isTransient } from './refusals.ts';
import type { Transport } from './transport.ts';

/** Events are hints that a server can miss too, so everything is also read this often. */
export const REMOTE_POLL = 5000;
/** Changes that come within this time share a request. */
const BATCH_DELAY = 20;

interface Watched {
  /** Each subscriber, with the revision that it saw last. */
  readonly subscribers: Map<Subscriber<WireJob>, string | undefined>;
  latest?: WireJob;
  /** Whether `latest` was read with its input. */
  hasInput?: boolean;
}

interface WatcherOptions {
  /** Called for each read that failed and will be retried. */
  onTransientError?(error: unknown): void;
}

/** Follows any number of a server's jobs. Events only say what to read, and one read at a time keeps each job in order. */
export class RemoteWatcher {
  readonly #transport: Transport;
  readonly #feed: EventFeed;
  readonly #options: WatcherOptions;
  readonly #watched = new Map<string, Watched>();
  readonly #wantingInput = new WeakSet<Subscriber<WireJob>>();
  #stale = new Set<string>();
  #batch = BATCH;
  #running: { poller: Poller; unlisten: Cancel; reads: AbortController } | undefined;

  constructor(transport: Transport, feed: EventFeed, options: WatcherOptions = {}) {
    this.#transport = transport;
    this.#feed = feed;
    this.#options = options;
  }

  live(id: string, withInput = false): Observable<WireJob> {
    return new Observable((subscriber) => {
      if (withInput) this.#wantingInput.add(subscriber);
      const watched: Watched = this.#watched.get(id) ?? { subscribers: new Map() };
      watched.subscribers.set(subscriber, undefined);
      this.#watched.set(id, watched);
      this.#start();
      this.#markStale([id], 0);
      return () => {
        watched.subscribers.delete(subscriber);
        if (watched.subscribers.size === 0) this.#watched.delete(id);
        if (this.#watched.size === 0) this.#stop();
      };
    });
  }

  #start(): void {
    if (this.#running) return;
    const reads = new AbortController();
    const refresh = (poll: boolean): Promise<void> => this.#refresh(poll, reads.signal);
    const poller = new Poller(refresh, (error) => this.#onError(error), REMOTE_POLL);
    const unlisten = this.#feed.listen((event) => {
      if (!event) this.#markStale(this.#watched.keys(), BATCH_DELAY);
      else if (this.#watched.has(event.id)) this.#markStale([event.id], BATCH_DELAY);
    });
    this.#running = { poller, unlisten, reads };
  }

  #stop(): void {
    this.#running?.poller.stop();
    this.#running?.unlisten();
    this.#running?.reads.abort();
    this.#running = undefined;
  }

  #markStale(ids: Iterable<string>, delay: number): void {
    for (const id of ids) this.#stale.add(id);
    if (delay) this.#running?.poller.in(delay);
    else this.#running?.poller.soon();
  }

  #wantsInput(id: string): boolean {
    return [...(this.#watched.get(id)?.subscribers.keys() ?? [])].some((one) => this.#wantingInput.has(one));
  }

  #onError(error: unknown): void {
    if (isTransient(error)) return void this.#options.onTransientError?.(error);
    for (const { subscribers } of [...this.#watched.values()])
      for (const one of [...subscribers.keys()]) one.error(error);
  }

  async #refresh(poll: boolean, signal: AbortSignal): Promise<void> {
    let ids = [...(poll ? this.#watched.keys() : this.#stale)].filter((id) => this.#watched.has(id));
    this.#stale = new Set();
    while (ids.length > 0 && !signal.aborted) {
      this.#transport.throwIfThrottled();
      const inputs = this.#wantsInput(ids[0] as string);
      const alike = ids.filter((id) => this.#wantsInput(id) === inputs);
      const batch = alike.splice(0, this.#batch);
      ids = [...alike, ...ids.filter((id) => this.#wantsInput(id) !== inputs)];
      // Only earlier subscribers get this read. It may be too old for later ones, who have marked their jobs again.
      const targets = batch.map((id) => {
        const watched = this.#watched.get(id);
        return { id, watched, subscribers: [...(watched?.subscribers.keys() ?? [])] };
      });
      const revisions = targets.map(({ watched }) =>
        inputs && !watched?.hasInput ? '' : (watched?.latest?.revision ?? ''),
      );
      const body = { ids: batch, revisions, inputs };
      const { jobs, missing, more } = await this.#transport
        .request<Reading>('POST', '/readings', { body, signal })
        .catch((error): Reading => {
          if (!hasCode(error, 'TOO_LARGE') || batch.length === 1) throw error;
          this.#batch = batch.length >> 1;
          return { jobs: [], missing: [], more: batch };
        });
      const [changed, gone, later] = [new Map(jobs.map((job) => [job.id, job])), new Set(missing), new Set(more)];
      ids.push(...more);
      for (const { id, watched, subscribers } of targets) {
        if (watched && changed.has(id)) watched.hasInput = inputs;
        if (gone.has(id)) for (const one of subscribers) one.error(new JobNotFoundError(id));
        else if (watched && !later.has(id)) deliver(watched, changed.get(id), subscribers);
      }
    }
  }
}

function deliver(watched: Watched, changed: WireJob | undefined, subscribers: readonly Subscriber<WireJob>[]): void {
  const job = changed?.sameInput ? { ...changed, input: watched.latest?.input } : (changed ?? watched.latest);
  if (!job) return;
  watched.latest = job;
  for (const subscriber of subscribers) {
    if (subscriber.closed || watched.subscribers.get(subscriber) === job.revision) continue;
    watched.subscribers.set(subscriber, job.revision);
    subscriber.next(job);
  }
}

import { Observable, type Subscriber } from 'rxjs';
import { hasCode, JobNotFoundError } from '../../../core/base/errors.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import type { JobEvent } from '../../../core/contracts/job-event.ts';
import { isFinal } from '../../../core/model/job.ts';
import { BATCH, type Reading, type WireJob } from '../../protocol.ts';
import type { EventFeed } from './event-feed.ts';
import { isTransient } from './refusals.ts';
import type { Transport } from './transport.ts';

/** Events are hints that a server can miss too, so everything is also read this often. */
export const REMOTE_POLL = 5000;
/** Changes that come within this time share a request. */
const BATCH_DELAY = 20;
/** A job that fails, or stops holding its group, changes the `blockedBy` of others. Those are read after this long. */
const BLOCKER_DELAY = 250;
/** A `paced` watcher of more jobs than this pauses between reads, for longer and longer while they keep changing. */
const FEW = 5;
const [SHORTEST_PAUSE, LONGEST_PAUSE] = [250, 3000];

interface Watched {
  /** Each subscriber, with the revision that it saw last. */
  readonly subscribers: Map<Subscriber<WireJob>, string | undefined>;
  latest?: WireJob;
  /** Whether `latest` was read with its input. */
  hasInput?: boolean;
}

interface WatcherOptions {
  /** For a device, where each request costs its battery. */
  readonly paced?: boolean;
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
  /** The watched jobs whose last event was their end. */
  readonly #ended = new Set<string>();
  #pause = 0;
  #pauseEndsAt = 0;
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
        if (watched.subscribers.size === 0) for (const ids of [this.#watched, this.#ended]) ids.delete(id);
        if (this.#watched.size === 0) this.#stop();
      };
    });
  }

  #start(): void {
    if (this.#running) return;
    const reads = new AbortController();
    const refresh = (poll: boolean): Promise<void> => this.#refresh(poll, reads.signal);
    const poller = new Poller(refresh, (error) => this.#onError(error), REMOTE_POLL);
    const unlisten = this.#feed.listen((event) =>
      event ? this.#onEvent(event) : this.#markStale(this.#watched.keys(), BATCH_DELAY),
    );
    this.#running = { poller, unlisten, reads };
  }

  #onEvent({ id, type, state }: JobEvent): void {
    if (this.#watched.has(id)) {
      if (isFinal(state)) this.#ended.add(id);
      else this.#ended.delete(id);
      this.#markStale([id], BATCH_DELAY);
    }
    if (this.#options.paced || !(type === 'failed' || type === 'retrying' || type === 'removed')) return;
    const mayChange = (job?: WireJob): unknown => (type === 'failed' ? job && !job.attempts.length : job?.blockedBy);
    const others = [...this.#watched].flatMap(([id, { latest }]) => (mayChange(latest) ? id : []));
    if (others.length > 0) this.#markStale(others, BLOCKER_DELAY);
  }

  #stop(): void {
    this.#running?.poller.stop();
    this.#running?.unlisten();
    this.#running?.reads.abort();
    this.#running = undefined;
    [this.#pause, this.#pauseEndsAt] = [0, 0];
  }

  #markStale(ids: Iterable<string>, delay: number): void {
    for (const id of ids) this.#stale.add(id);
    const pause = this.#ended.size === this.#watched.size ? 0 : this.#pauseEndsAt - monotonicNow();
    if (delay || pause > 0) this.#running?.poller.in(Math.max(delay, pause));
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
    const isBusy = this.#options.paced && this.#stale.size > 0 && this.#watched.size > FEW;
    this.#pause = isBusy ? Math.min(Math.max(SHORTEST_PAUSE, 2 * this.#pause), LONGEST_PAUSE) : 0;
    this.#pauseEndsAt = monotonicNow() + this.#pause;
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

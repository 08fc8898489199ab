import type { Observable, Subscriber } from 'rxjs';
import { JobNotFoundError } from '../../base/errors.ts';
import { Poller } from '../../base/time/poller.ts';
import type { JobSnapshot } from '../../contracts/job.ts';
import type { Job } from '../../model/job.ts';
import type { QueueClient } from '../../queue/client.ts';
import { shownVersionOf, withBlockers } from '../../queue/queries/blockers.ts';
import { SHOWN, snapshotsOf, type ValueCache } from '../../queue/queries/snapshots.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const JOBS_PER_READ = 1000;
/** The least pause between two reads of everything, when a store cannot say what changed. */
const BLIND_INTERVAL = 20;

interface Watched {
  /** Each subscriber, with the version of the job that it saw last. */
  readonly subscribers: Map<Subscriber<JobSnapshot>, string | undefined>;
  readonly cache: ValueCache;
}

/** Follows any number of jobs with one read at a time, which is what keeps each job's snapshots in order. */
export class JobWatcher {
  readonly #client: QueueClient;
  readonly #names: RegExp | undefined;
  readonly #resultWaiters = new WeakSet<Subscriber<JobSnapshot>>();
  readonly #watched = new Map<string, Watched>();
  #stale = new Set<string>();
  #allStale = false;
  #poller: Poller | undefined;
  #unwatch: (() => void) | undefined;

  /** With `names`, its snapshots have only those values. */
  constructor(client: QueueClient, names?: RegExp) {
    this.#client = client;
    this.#names = names;
  }

  live(id: string, forResult?: boolean): Observable<JobSnapshot> {
    return this.#client.stream((subscriber) => {
      if (forResult) this.#resultWaiters.add(subscriber);
      const watched: Watched = this.#watched.get(id) ?? { subscribers: new Map(), cache: new Map() };
      watched.subscribers.set(subscriber, undefined);
      this.#watched.set(id, watched);
      this.#poller ??= this.#start();
      this.#markStale(id);
      return () => {
        watched.subscribers.delete(subscriber);
        if (watched.subscribers.size === 0) this.#watched.delete(id);
        if (this.#watched.size === 0) this.#stop();
      };
    });
  }

  #start(): Poller {
    const subscribers = (): Subscriber<never>[] =>
      [...this.#watched.values()].flatMap((job) => [...job.subscribers.keys()]);
    const onError = (error: unknown): void => this.#client.readFailed(error, subscribers());
    const poller = new Poller((poll) => this.#refresh(poll), onError, this.#client.database.store.pollInterval);
    this.#unwatch = this.#client.database.watch((change) => {
      if (typeof change === 'object' && this.#watched.has(change.id)) this.#markStale(change.id);
      if (change && change !== 'holds') return;
      this.#allStale = true;
      poller.in(BLIND_INTERVAL + this.#watched.size / 10);
    });
    return poller;
  }

  #stop(): void {
    this.#poller?.stop();
    this.#unwatch?.();
    this.#poller = undefined;
    this.#unwatch = undefined;
  }

  #markStale(id: string): void {
    this.#stale.add(id);
    this.#poller?.soon();
  }

  async #refresh(poll: boolean): Promise<void> {
    const ids = [...(poll || this.#allStale ? this.#watched.keys() : this.#stale)];
    this.#stale = new Set();
    this.#allStale = false;
    // The read may be too old for those who subscribe during it. They mark their jobs stale, and get the next one.
    const audience = new Map(ids.map((id) => [id, [...(this.#watched.get(id)?.subscribers.keys() ?? [])]]));
    for (let start = 0; start < ids.length; start += JOBS_PER_READ) {
      const batch = ids.slice(start, start + JOBS_PER_READ);
      await this.#client.query((tx) => this.#deliver(tx, batch, audience));
    }
  }

  *#deliver(tx: Transaction, ids: string[], audience: Map<string, Subscriber<JobSnapshot>[]>): Subplan {
    const [records] = yield* tx.read([tx.jobsRead(ids)]);
    const behind = (id: string, version?: string): Subscriber<JobSnapshot>[] =>
      (audience.get(id) ?? []).filter(
        (subscriber) => !version || this.#watched.get(id)?.subscribers.get(subscriber) !== version,
      );
    const changed = (yield* withBlockers(tx, tx.jobs(records))).filter(
      (job) => behind(job.id, shownVersionOf(job)).length > 0,
    );
    const namesOf = ({ id }: Job): RegExp =>
      this.#names ?? (behind(id).every((one) => this.#resultWaiters.has(one)) ? SHOWN.outcome : SHOWN.all);
    const snapshots = yield* snapshotsOf(tx, changed, (job) => this.#watched.get(job.id)?.cache, namesOf);

    for (const id of ids) {
      if (!tx.job(id)) for (const subscriber of behind(id)) subscriber.error(new JobNotFoundError(id));
    }
    for (const [index, job] of changed.entries()) {
      if (!snapshots) this.#markStale(job.id);
      for (const subscriber of snapshots ? behind(job.id, shownVersionOf(job)) : []) {
        if (subscriber.closed) continue;
        this.#watched.get(job.id)?.subscribers.set(subscriber, shownVersionOf(job));
        subscriber.next(snapshots?.[index] as JobSnapshot);
      }
    }
  }
}

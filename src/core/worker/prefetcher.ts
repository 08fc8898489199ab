// A worker claims quick jobs before it has slots for them, so that many share each commit.
// `queue/prefetch.ts` says how such jobs are reserved in the store.

import { without } from '../base/maps.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import type { AttemptRecord } from '../contracts/hooks.ts';
import type { CompletionBatch } from '../queue/complete.ts';
import { complete } from '../queue/complete.ts';
import type { FeaturePoints } from '../queue/feature-points.ts';
import type { PrefetchRequest, ReservedJob } from '../queue/prefetch.ts';
import { confirmReserved } from '../queue/prefetch.ts';
import type { Subplan, Transaction } from '../queue/records/transaction.ts';
import { LARGEST_BATCH } from '../queue/stores/store-kit.ts';
import type { ActiveJobs } from './active-jobs.ts';
import type { Completer } from './completer.ts';
import type { WorkerDependencies } from './settings.ts';

/** A task is quick if its jobs end within this many milliseconds of their claim. */
const HORIZON = 10;
/** The updates of a batch wait this long for the rest of it, since a commit costs more than the wait. */
export const BATCH_WAIT = 20;
/** A reserved job that has not ended by then is marked as started, for all to see. */
const CONFIRM_AFTER = 50;
/** Fewer results do not pay for a commit of their own. */
const LEAST_EARLY = 100;
/** Past this many early commits, results go with the next claim, which holds the worker to the store's pace. */
const MOST_EARLY_COMMITS = 2;

type EarlyCommitDependencies = Pick<WorkerDependencies, 'database' | 'features' | 'logger'>;

/** Decides how many jobs to prefetch, and keeps track of those that are only reserved. */
export class Prefetcher {
  /** How many jobs to hold beyond the worker's concurrency. */
  count = 0;
  /**
   * The count stays above this, so that one pause, which makes a whole batch late, does not undo all that was learned.
   */
  #leastCount = 0;
  readonly #quickTasks = new Set<string>();
  /** By token, oldest first. */
  #reserved = new Map<string, ReservedJob>();
  readonly #active: ActiveJobs;
  readonly #earlyCommits = new Map<readonly ReservedJob[], Promise<void>>();
  /** An early commit has ended, and the store still shows its jobs' spans as reserved. */
  #hasSpansToFree = false;
  #claimedAt = 0;

  constructor(active: ActiveJobs) {
    this.#active = active;
  }

  /** Whether the store must be told something, even if no job has an update. */
  get isDirty(): boolean {
    const [oldest] = this.#reserved.keys();
    return this.#hasSpansToFree || (oldest !== undefined && this.#isOverdue(oldest, monotonicNow()));
  }

  /** True while the jobs of the last batch are about to end. */
  get isBatchEnding(): boolean {
    if (monotonicNow() - this.#claimedAt >= BATCH_WAIT) return false;
    for (const token of this.#reserved.keys()) if (this.#active.get(token)) return true;
    return false;
  }

  /** Milliseconds until `isDirty` may turn true by itself. */
  get dueIn(): number {
    return this.#reserved.size > 0 ? CONFIRM_AFTER : Infinity;
  }

  /** The jobs that are being stored early. They stay reserved until then. */
  get committing(): ReservedJob[] {
    return [...this.#earlyCommits.keys()].flat();
  }

  reservedAs(token: string): ReservedJob | undefined {
    return this.#reserved.get(token);
  }

  /** Learns from a job that ended `elapsed` milliseconds after it was claimed. */
  finished(task: string, elapsed: number): void {
    if (elapsed <= HORIZON) {
      this.#quickTasks.add(task);
      this.count = Math.min(LARGEST_BATCH, this.count + 1);
    } else {
      this.count = Math.max(this.#leastCount, this.count - 1);
      if (elapsed > 5 * HORIZON) this.#quickTasks.delete(task);
    }
  }

  /** Prefetched jobs did not start in time. */
  reset(): void {
    this.count = 0;
    this.#leastCount = 0;
  }

  /** For the transaction that stores the completer's updates. A job must be marked as started before any update of it. */
  request(count: number, completer: Completer): PrefetchRequest {
    const now = monotonicNow();
    const [confirming, keeping]: [ReservedJob[], ReservedJob[]] = [[], this.committing];
    for (const job of this.#reserved.values())
      (completer.has(job.token) || this.#isOverdue(job.token, now) ? confirming : keeping).push(job);
    this.#hasSpansToFree = false;
    return { count, quickTasks: this.#quickTasks, confirming, keeping };
  }

  confirmed(jobs: readonly ReservedJob[]): void {
    for (const { token } of jobs) this.#reserved = without(this.#reserved, token);
  }

  claimed(reserved: readonly ReservedJob[]): void {
    this.#leastCount = Math.floor(this.count * 0.75);
    for (const job of reserved) this.#reserved.set(job.token, job);
    if (reserved.length > 0) this.#claimedAt = monotonicNow();
  }

  /**
   * Has the results of a large batch stored beside the next claim, so that a server writes one batch while the worker
   * runs the next. That needs no lease, since the end of a lease changes every job that it had reserved.
   * Only successes go early: a job that is to run again keeps its key, where its span would hide it.
   */
  commitEarly(completer: Completer, { database, features, logger }: EarlyCommitDependencies, onDone: () => void): void {
    if (!database.store.concurrent || completer.retrying || this.#earlyCommits.size >= MOST_EARLY_COMMITS) return;
    const updates = completer
      .pending()
      .filter((one) => one.outcome?.kind === 'succeeded' && this.#reserved.has(one.token));
    if (updates.length < LEAST_EARLY) return;
    const jobs = updates.map(({ token }) => this.#reserved.get(token) as ReservedJob);
    const batch = completer.take(updates);
    this.confirmed(jobs);

    const commit = async (): Promise<void> => {
      try {
        completer.stored(await database.transact((tx) => completeReserved(tx, jobs, batch, features)));
      } catch (error) {
        // The updates go with the next claim, which knows what to do about a store that fails.
        logger.warn('A worker could not record a batch of results, and will try again.', error);
        completer.putBack(batch);
        this.#reserved = new Map([...jobs.map((job) => [job.token, job] as const), ...this.#reserved]);
      }
      this.#earlyCommits.delete(jobs);
      this.#hasSpansToFree = true;
      onDone();
    };
    this.#earlyCommits.set(jobs, Promise.resolve().then(commit));
  }

  async earlyCommitsEnded(): Promise<void> {
    await Promise.all(this.#earlyCommits.values());
  }

  #isOverdue(token: string, now: number): boolean {
    return now - (this.#active.get(token)?.since ?? 0) >= CONFIRM_AFTER;
  }
}

/** A claim follows each early commit, and takes up whatever this leaves unsettled. */
function* completeReserved(
  tx: Transaction,
  jobs: readonly ReservedJob[],
  batch: CompletionBatch,
  features: FeaturePoints,
): Subplan<AttemptRecord[]> {
  yield* tx.load(jobs.map(({ id }) => id));
  confirmReserved(tx, jobs);
  const ended = yield* complete(tx, batch);
  yield* features.afterEnd(tx, []);
  return ended;
}

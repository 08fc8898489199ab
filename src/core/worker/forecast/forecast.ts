import { monotonicNow } from '../../base/time/real-time.ts';
import type { RangeRead } from '../../contracts/queue-store.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Assignment } from '../../queue/assignment.ts';
import { type ClaimRequest, servedLanes } from '../../queue/claim.ts';
import type { CycleResult, Hints } from '../../queue/complete-and-claim.ts';
import { readsAfterRelease } from '../../queue/limits/release.ts';
import { semaphoreReads } from '../../queue/limits/semaphores.ts';
import { type PrefetchRequest, prefetchCount, reservationsRead } from '../../queue/prefetch.ts';
import type { ChangeListener, Database } from '../../queue/records/database.ts';
import { firstOf, inLane, lockIfFree } from '../../queue/records/ranges.ts';
import type { Survey } from '../../queue/survey.ts';
import { KnownLanes } from './known-lanes.ts';
import { type ActiveJobs, Pace } from './pace.ts';

/**
 * What a worker expects of its next transaction, from its last ones. It saves reads and round trips, and a wrong guess
 * costs only time. A page has one small store at hand, and does without it.
 */
export class Forecast {
  readonly pace: Pace;
  readonly #lanes: KnownLanes;
  readonly #database: Database;
  /** The attempts whose outcomes are not yet stored, of those that a workflow or a semaphore must hear of. */
  readonly #ended: Assignment[] = [];
  /** The jobs that the notices at hand have queued, and not started. */
  readonly #queued = new Set<string>();
  #last: Pick<CycleResult, 'paused' | 'hasReservations'> = { paused: [], hasReservations: false };
  /** The end of a run waits for its children's locks. Two workers that had each other's would deadlock. */
  #hasRunEnded = false;
  #claimingSince = 0;
  #isBesideFirstRelease = false;

  constructor(database: Database, settings: { concurrency: number; via?: string | undefined }, active: ActiveJobs) {
    this.#database = database;
    this.#lanes = new KnownLanes(database.keys, settings.via);
    this.pace = new Pace(active, settings.concurrency);
  }

  /**
   * Gives true if it has taken on the notice. It then calls `wake` unless the job turns out to have started,
   * as one does that is queued and claimed in the same commit.
   */
  noticed(change: Parameters<ChangeListener>[0], wake: () => void): boolean {
    this.#lanes.noticed(change);
    if (typeof change !== 'object') return false;
    if (change.state === 'running') this.#queued.delete(change.id);
    if (change.state !== 'queued') return false;
    if (this.#queued.size === 0) void Promise.resolve().then(() => this.#wakeIfQueued(wake));
    this.#queued.add(change.id);
    return true;
  }

  hintsFor(claim: ClaimRequest | undefined, prefetch: PrefetchRequest): Hints {
    const { keys, store } = this.#database;
    const { likely = [], ...chosen } = claim ? this.#lanes.choose(claim.freeSlots + prefetchCount(prefetch)) : {};
    if (!store.concurrent) return chosen;

    this.#claimingSince = monotonicNow();
    const ended = this.#ended.splice(0);
    const candidates = claim ? this.#candidateReads(claim, prefetch, likely) : [];
    const parents = [...new Set(ended.flatMap(({ awaitedBy }) => awaitedBy ?? []))].map((id) =>
      lockIfFree(keys.job(id)),
    );
    const ahead = this.#hasRunEnded ? [] : [...this.#releaseReads(ended), ...parents, ...candidates];
    this.#hasRunEnded = false;
    return { ...chosen, ahead, lockAllSemaphores: this.#isBesideFirstRelease };
  }

  claimed(result: CycleResult): void {
    this.#last = { paused: result.paused, hasReservations: result.hasReservations };
    this.#lanes.claimed(result);
    if (this.#database.store.concurrent) this.pace.claimTook(monotonicNow() - this.#claimingSince);
  }

  finished(assignment: Assignment, outcome: Outcome, elapsed: number): void {
    if (!this.#database.store.concurrent) return;
    const { task, awaitedBy, group, slots, run } = assignment;
    // Runs that start together share each step's commit. Prefetching would put them out of step, and double the commits.
    if (!run) this.pace.finished(task, elapsed);
    if (awaitedBy ?? group ?? slots) this.#ended.push(assignment);
    if (run && outcome.kind !== 'suspended') this.#hasRunEnded = true;
  }

  /** A worker of the first release locks all semaphores at once, and would never get its turn among those that do not. */
  surveyed({ workers }: Survey): void {
    this.#isBesideFirstRelease = workers.some(({ duration }) => duration === undefined);
  }

  #wakeIfQueued(wake: () => void): void {
    if (this.#queued.size > 0) wake();
    this.#queued.clear();
  }

  #releaseReads(ended: readonly Assignment[]): NonNullable<Hints['ahead']> {
    const groups = [...new Set(ended.flatMap(({ group }) => group ?? []))];
    const slots = ended.flatMap((assignment) => assignment.slots ?? []);
    if (groups.length + slots.length === 0 || this.#isBesideFirstRelease) return [];
    return [
      ...semaphoreReads(this.#database.keys, [...groups, ...new Set(slots)]),
      ...readsAfterRelease(groups, slots),
    ];
  }

  /** None where they would lock jobs in vain: among reservations, or under a limit that may be full. */
  #candidateReads(claim: ClaimRequest, prefetch: PrefetchRequest, lanes: readonly string[]): RangeRead[] {
    const { keys } = this.#database;
    const served = servedLanes(keys, claim, prefetch, lanes, this.#last.paused);
    const mayBeFull = served.some(({ task }) => [task.concurrency, task.rateLimit].some((limit) => limit && !limit.by));
    if (served.length === 0 || mayBeFull || this.#last.hasReservations) return [];
    return [...served.map(({ lane, batch }) => firstOf(inLane('work', lane), batch)), reservationsRead(keys)];
  }
}

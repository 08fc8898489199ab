import { monotonicNow } from '../../base/time/real-time.ts';
import type { CycleResult, Hints } from '../../queue/complete-and-claim.ts';
import type { ChangeListener } from '../../queue/records/database.ts';
import { sortKeyOf } from '../../queue/records/job-record.ts';
import { type Keys, segment } from '../../queue/records/keys.ts';

/** Up to this many lanes are listed and read by every claim. */
const MANY = 16;
/** A list of many lanes is trusted for this long at least, and for longer the more it costs to make. */
const TRUSTED_FOR = { least: 1000, perLane: 2 };
/** Sorts before every sort key. */
const UNKNOWN = '';

/**
 * What a worker knows of the ready lanes, so that a claim reads only those whose jobs come next. A lane's first job
 * only gets later as jobs are taken. One that goes ahead of it comes with a notice, and the lane is then read again.
 */
export class KnownLanes {
  readonly #keys: Keys;
  readonly #via: string | undefined;
  /** By lane, a sort key that none of its jobs is ahead of. */
  #firstKeys = new Map<string, string>();
  readonly #noticed = new Set<string>();
  #trustedUntil = 0;
  #isListing = true;
  /** Lanes to read for each job. It grows while other workers take the jobs that this one expects. */
  #spread = 1;
  /** A claim may take far fewer jobs than it wants, since not every job may be prefetched. */
  #lastTaken = 0;
  #hasMissedNotices = false;

  constructor(keys: Keys, via: string | undefined) {
    this.#keys = keys;
    this.#via = via;
  }

  readonly noticed: ChangeListener = (change) => {
    if (typeof change === 'string') return;
    // An interrupted job may have gone to the lane of quarantined jobs, which its notice does not say.
    if (!change || change.type === 'interrupted') this.#hasMissedNotices = true;
    if (change?.state === 'queued')
      this.#noticed.add(this.#keys.ready(this.#via, `${segment(change.task)}/${segment(change.queue)}`));
  };

  /** For a claim of `wanted` jobs. `likely` has the lanes that it will read, as far as that is known. */
  choose(wanted: number): Pick<Hints, 'lanes' | 'horizon'> & { likely: readonly string[] } {
    const noticed = [...this.#noticed];
    for (const lane of noticed) this.#firstKeys.set(lane, UNKNOWN);
    this.#noticed.clear();
    const isFew = this.#firstKeys.size <= MANY;
    this.#isListing = isFew || this.#hasMissedNotices || monotonicNow() > this.#trustedUntil;
    if (this.#isListing) {
      this.#hasMissedNotices = false;
      this.#trustedUntil = 0;
      return { likely: isFew ? [...this.#firstKeys.keys()] : noticed };
    }

    const count = Math.min(wanted, 2 * this.#lastTaken + 1) * this.#spread;
    const lanes: string[] = [];
    const soonest: [lane: string, firstKey: string][] = [];
    for (const entry of this.#firstKeys) {
      if (entry[1] === UNKNOWN) lanes.push(entry[0]);
      else keepSoonest(soonest, entry, count + 1);
    }
    lanes.push(...soonest.slice(0, count).map(([lane]) => lane));
    return { lanes, horizon: soonest[count]?.[1], likely: lanes };
  }

  claimed({ lanes, seen, assignments, more, needsMoreLanes }: CycleResult): void {
    if (this.#isListing) {
      this.#firstKeys = new Map(lanes.map((lane) => [lane, UNKNOWN]));
      this.#trustedUntil = monotonicNow() + Math.max(TRUSTED_FOR.least, TRUSTED_FOR.perLane * lanes.length);
    }
    this.#lastTaken = assignments.length;
    // A worker is never left idle on the word of a list that may lack a lane.
    if (!more) this.#trustedUntil = 0;
    this.#spread = needsMoreLanes
      ? Math.min(2 * this.#spread, this.#firstKeys.size) || 1
      : Math.max(1, this.#spread - 1);
    if (this.#firstKeys.size <= MANY) return;

    const taken = new Set(assignments.map(({ id }) => id));
    for (const lane of lanes) {
      const jobs = seen?.get(lane);
      const [first = UNKNOWN] = jobs?.flatMap((job) => (taken.has(job.id) ? [] : sortKeyOf(job))).sort() ?? [];
      if (jobs?.length === 0) this.#firstKeys.delete(lane);
      else this.#firstKeys.set(lane, first);
    }
  }
}

/** Adds the entry to a sorted list that holds at most `most`. That is cheaper than sorting all the lanes. */
function keepSoonest(soonest: [string, string][], entry: [string, string], most: number): void {
  const at = soonest.findLastIndex(([, key]) => key <= entry[1]) + 1;
  if (at < most && soonest.splice(at, 0, entry) && soonest.length > most) soonest.pop();
}

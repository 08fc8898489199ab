import { monotonicNow } from '../../base/time/real-time.ts';
import type { PrefetchRequest } from '../../queue/prefetch.ts';

/** Milliseconds over which the rate of jobs is averaged. */
const WINDOW = 100;
/** Jobs must last while this claim and the next are under way. The third is for a claim that is slower than most. */
const CLAIMS_AHEAD = 3;
/** Milliseconds of work that a worker may hold, which is how long it can keep a more urgent job waiting. */
const LONGEST_LEAD = 150;
const MOST_PER_SLOT = 4;
/** The slot of a job that takes longer stands idle for a negligible share of its time. */
const LONGEST_BRISK_JOB = 1000;
const PAUSE_AFTER_RETURN = 1000;

/** The jobs that a worker holds, running or not. */
export interface ActiveJobs {
  readonly size: number;
}

/** Foretells how many slots come free while a worker waits for its store: the rate of its jobs times that wait. */
export class Pace {
  readonly #active: ActiveJobs;
  readonly #concurrency: number;
  readonly #briskTasks = new Set<string>();
  /** The jobs that have ended, each counting for less as it ages, as it stood at `#countedAt`. */
  #ended = 0;
  #countedAt = 0;
  /** The usual milliseconds of a claim. */
  #latency = 0;
  #pausedUntil = 0;

  constructor(active: ActiveJobs, concurrency: number) {
    this.#active = active;
    this.#concurrency = concurrency;
  }

  /** Those that no job is waiting for yet. */
  get slotsSoon(): number {
    if (monotonicNow() < this.#pausedUntil) return 0;
    const lead = Math.min(CLAIMS_AHEAD * this.#latency, LONGEST_LEAD);
    const slots = Math.min(Math.floor((this.#count(0) / WINDOW) * lead), MOST_PER_SLOT * this.#concurrency);
    return Math.max(0, slots - Math.max(0, this.#active.size - this.#concurrency));
  }

  request(): Pick<PrefetchRequest, 'slotsSoon' | 'briskTasks'> {
    return { slotsSoon: this.slotsSoon, briskTasks: this.#briskTasks };
  }

  /** A job has ended `elapsed` milliseconds after its claim, or was given back if that is Infinity. */
  finished(task: string, elapsed: number): void {
    if (elapsed < Infinity) this.#count(1);
    if (elapsed <= LONGEST_BRISK_JOB) this.#briskTasks.add(task);
    else this.#briskTasks.delete(task);
  }

  claimTook(ms: number): void {
    this.#latency += (Math.min(ms, LONGEST_LEAD) - this.#latency) / (this.#latency > 0 ? 8 : 1);
  }

  /** Prefetched jobs did not start in time. */
  reset(): void {
    this.#pausedUntil = monotonicNow() + PAUSE_AFTER_RETURN;
  }

  #count(more: number): number {
    const now = monotonicNow();
    this.#ended = this.#ended * Math.exp((this.#countedAt - now) / WINDOW) + more;
    this.#countedAt = now;
    return this.#ended;
  }
}

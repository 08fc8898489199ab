import { monotonicNow } from '../base/time/real-time.ts';
import type { Appetite, Claim } from '../queue/claim.ts';
import { LARGEST_BATCH } from '../queue/stores/store-kit.ts';

/** Jobs are claimed ahead only if they should start within this many milliseconds. */
const HORIZON = 10;
/** How long a suspect waits for the worker to fall quiet, and how long the worker then stays quiet for it. */
const QUIET_TIME = 2000;

/** Judges from recent jobs how many to claim, and keeps suspects apart from the rest. */
export class Pace {
  /** Tasks whose last batch ended within the horizon. */
  readonly quick = new Set<string>();
  #ahead = 0;
  /** One pause makes a whole batch late, which should not undo all that was learned. */
  #leastAhead = 0;
  #suspectWaitingSince: number | undefined;
  #suspect: { token: string; since: number } | undefined;

  get ahead(): number {
    return this.#ahead;
  }

  /** Learns from a job that ended `elapsed` milliseconds after it was handed to the executor. */
  finished(task: string, token: string, elapsed: number): void {
    if (this.#suspect?.token === token) this.#suspect = undefined;
    if (elapsed <= HORIZON) {
      this.quick.add(task);
      this.#ahead = Math.min(LARGEST_BATCH, this.#ahead + 1);
    } else {
      this.#ahead = Math.max(this.#leastAhead, this.#ahead - 1);
      if (elapsed > 5 * HORIZON) this.quick.delete(task);
    }
  }

  /** Jobs that were claimed ahead did not start in time. */
  overreached(): void {
    this.#ahead = 0;
    this.#leastAhead = 0;
  }

  claimed({ suspect, assignments }: Claim): void {
    const now = monotonicNow();
    this.#leastAhead = Math.floor(this.#ahead * 0.75);
    if (suspect === 'taken') this.#suspect = { token: assignments[0]?.token as string, since: now };
    if (suspect === 'waiting') this.#suspectWaitingSince ??= now;
    if (!suspect && !this.#suspect) this.#suspectWaitingSince = undefined;
  }

  /** Undefined means that nothing may be claimed now. No two suspects ever run together. */
  suspects(held: number): Appetite['suspects'] | undefined {
    const longAgo = (since: number): boolean => monotonicNow() - since > QUIET_TIME;
    if (this.#suspect) return longAgo(this.#suspect.since) ? 'pass' : undefined;
    if (held === 0) return 'take';
    if (this.#suspectWaitingSince === undefined) return 'wait';
    return longAgo(this.#suspectWaitingSince) ? 'take' : undefined;
  }
}

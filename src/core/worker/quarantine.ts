import { monotonicNow } from '../base/time/real-time.ts';
import type { Claim, ClaimRequest } from '../queue/claim.ts';

/** How long a quarantined job waits for the worker to fall idle, and how long the worker then stays idle for it. */
const QUIET_TIME = 2000;

/** Runs a job that may be killing its workers apart from the rest, and never two such jobs together. */
export class Quarantine {
  #waitingSince: number | undefined;
  #running: { token: string; since: number } | undefined;

  /** What a claim should do about such a job. Undefined means that nothing may be claimed now. */
  policy(activeJobs: number): ClaimRequest['quarantinePolicy'] | undefined {
    const isLongAgo = (since: number): boolean => monotonicNow() - since > QUIET_TIME;
    if (this.#running) return isLongAgo(this.#running.since) ? 'skip' : undefined;
    if (activeJobs === 0) return 'take';
    if (this.#waitingSince === undefined) return 'wait';
    return isLongAgo(this.#waitingSince) ? 'take' : undefined;
  }

  claimed({ quarantined, assignments }: Claim): void {
    if (quarantined === 'taken') this.#running = { token: assignments[0]?.token as string, since: monotonicNow() };
    if (quarantined === 'waiting') this.#waitingSince ??= monotonicNow();
    if (!quarantined && !this.#running) this.#waitingSince = undefined;
  }

  finished(token: string): void {
    if (this.#running?.token === token) this.#running = undefined;
  }
}

import { isA } from '../base/kinds.ts';
import { without } from '../base/maps.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import { unstorable } from '../model/attempt-rules.ts';
import type { Outcome } from '../model/outcome.ts';
import type { Assignment } from '../queue/assignment.ts';
import type { Handover, JobUpdate } from '../queue/complete.ts';
import { type Reservation, type Reserved, reservationsOf } from '../queue/reservations.ts';
import type { Report } from './executor.ts';

/** A smaller result is not what fills a store. */
const LARGE_RESULT = 64 * 1024;
/** A reserved job that has not ended by then is marked as started, for all to see. */
export const CONFIRM_AFTER = 50;

/** The news of a quick job waits this long for the rest of its batch, since a commit costs more than the wait. */
export const GATHER_TIME = 20;

interface Held {
  readonly assignment: Assignment;
  readonly since: number;
}

/** The jobs that a worker holds, and the news of them that is not yet stored. */
export class Desk {
  /** By token: the jobs whose attempts have not ended. */
  held = new Map<string, Held>();
  /** By token, oldest first. */
  reserved = new Map<string, Reserved>();
  readonly #logLines: number;
  #news = new Map<string, JobUpdate>();
  #heldAt = 0;
  /** Some of the news has failed to be stored, so all of it is for an exchange. */
  #retrying = false;

  constructor(logLines: number) {
    this.#logLines = logLines;
  }

  get hasNews(): boolean {
    const [oldest] = this.reserved.keys();
    return this.#news.size > 0 || (oldest !== undefined && this.#overdue(oldest, monotonicNow()));
  }

  /** Jobs that were claimed ahead are about to end. */
  get gathering(): boolean {
    if (monotonicNow() - this.#heldAt >= GATHER_TIME) return false;
    for (const token of this.held.keys()) if (this.reserved.has(token)) return true;
    return false;
  }

  tokens(): string[] {
    return [...this.held.keys(), ...this.#news.keys()];
  }

  hold(assignments: readonly Assignment[], reserved: readonly Reserved[]): void {
    for (const job of reserved) this.reserved.set(job.token, job);
    const since = monotonicNow();
    this.#heldAt = since;
    for (const assignment of assignments) this.held.set(assignment.token, { assignment, since });
  }

  note({ assignment: { id, token } }: Held, { progress, log }: Report, outcome: Outcome | undefined): void {
    this.#merge({ id, token, progress, logs: log && [log], outcome });
    if (outcome) this.held = without(this.held, token);
  }

  confirmed(jobs: readonly Reserved[]): void {
    for (const { token } of jobs) this.reserved = without(this.reserved, token);
  }

  /** Takes all the news, and gives the reservations that still have a job to keep. */
  takeAll(): [handover: Handover, kept: Reservation[]] {
    const now = monotonicNow();
    const confirming: Reserved[] = [];
    const staying: Reserved[] = [];
    for (const job of this.reserved.values())
      (this.#news.has(job.token) || this.#overdue(job.token, now) ? confirming : staying).push(job);
    const news = [...this.#news.values()];
    this.#news = new Map();
    this.#retrying = false;
    return [{ confirming, news }, reservationsOf(staying)];
  }

  /** Takes the reserved jobs that have succeeded, if there are enough. `restore` undoes it. */
  takeSuccesses(least: number): Handover | undefined {
    if (this.#retrying || this.#news.size < least) return undefined;
    const news = [...this.#news.values()].filter(
      ({ token, outcome }) => outcome?.kind === 'succeeded' && this.reserved.has(token),
    );
    if (news.length < least) return undefined;
    const confirming = news.map(({ token }) => this.reserved.get(token) as Reserved);
    for (const { token } of news) this.#news = without(this.#news, token);
    this.confirmed(confirming);
    return { confirming, news };
  }

  restore({ confirming, news }: Handover): void {
    this.reserved = new Map([...confirming.map((job) => [job.token, job] as const), ...this.reserved]);
    this.putBack(news);
  }

  /** Returns news that could not be stored, ahead of any that has come since. */
  putBack(news: readonly JobUpdate[]): void {
    const all = [...news, ...this.#news.values()];
    this.#news = new Map();
    for (const item of all) this.#merge(item);
    this.#retrying = true;
  }

  /** Fails the job with the largest result, so that a result that the store has no room for blocks no other. */
  dropLargestResult(error: unknown): void {
    const size = ({ outcome }: JobUpdate): number =>
      outcome?.kind === 'succeeded' && isA(outcome.result, 'Uint8Array') ? outcome.result.length : 0;
    const [largest] = [...this.#news.values()].sort((a, b) => size(b) - size(a));
    if (largest && size(largest) > LARGE_RESULT) {
      largest.outcome = unstorable(error);
    }
  }

  #overdue(token: string, now: number): boolean {
    return now - (this.held.get(token)?.since ?? 0) >= CONFIRM_AFTER;
  }

  #merge(later: JobUpdate): void {
    const news = this.#news.get(later.token);
    if (!news) return void this.#news.set(later.token, later);
    news.progress = later.progress ?? news.progress;
    news.outcome = later.outcome ?? news.outcome;
    if (!later.logs) return;
    news.logs ??= [];
    if (news.logs.push(...later.logs) > 2 * this.#logLines) news.logs = news.logs.slice(-this.#logLines);
  }
}

import type { Assignment, Outcome, Report } from '../contracts/executor.ts';
import { unstorable } from '../jobs/attempt-rules.ts';
import { without } from '../maps.ts';
import type { News } from './record.ts';
import type { Reserved, Span } from './reservations.ts';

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

/** Reserved jobs that have succeeded, on their way to the store apart from an exchange. */
export interface Filing {
  readonly jobs: readonly Reserved[];
  readonly news: readonly News[];
}

/** The jobs that a worker holds, and the news of them that is not yet stored. */
export class Desk {
  /** By token: the jobs whose attempts have not ended. */
  held = new Map<string, Held>();
  /** By token, oldest first. */
  reserved = new Map<string, Reserved>();
  readonly #logLines: number;
  #news = new Map<string, News>();
  #heldAt = 0;
  readonly #filings = new Set<Filing>();
  /** A filing has ended since the last exchange, and the store still shows its spans as reserved. */
  #spansToFree = false;
  /** Some of the news has failed to be stored, so all of it is for an exchange. */
  #retrying = false;

  constructor(logLines: number) {
    this.#logLines = logLines;
  }

  get hasNews(): boolean {
    const [oldest] = this.reserved.keys();
    return (
      this.#spansToFree || this.#news.size > 0 || (oldest !== undefined && this.#overdue(oldest, performance.now()))
    );
  }

  /** Jobs that were claimed ahead are about to end. */
  get gathering(): boolean {
    if (performance.now() - this.#heldAt >= GATHER_TIME) return false;
    for (const token of this.held.keys()) if (this.reserved.has(token)) return true;
    return false;
  }

  /** Every job that the store should show as this worker's. */
  tokens(): Set<string> {
    const filing = [...this.#filings].flatMap(({ jobs }) => jobs.map(({ token }) => token));
    return new Set([...this.held.keys(), ...this.#news.keys(), ...filing]);
  }

  hold(assignments: readonly Assignment[], reserved: readonly Reserved[]): void {
    for (const job of reserved) this.reserved.set(job.token, job);
    const since = performance.now();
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

  /** Ask before the news is taken, since a job must be marked as started before its news can be recorded. */
  sortReserved(): { confirming: Reserved[]; keeping: Span[] } {
    const now = performance.now();
    const confirming: Reserved[] = [];
    const kept = new Set<Reserved['reservation']>();
    for (const [token, job] of this.reserved) {
      if (this.#news.has(token) || this.#overdue(token, now)) confirming.push(job);
      else kept.add(job.reservation);
    }
    for (const { jobs } of this.#filings) for (const { reservation } of jobs) kept.add(reservation);
    return { confirming, keeping: [...kept].flatMap(({ spans }) => spans) };
  }

  takeNews(): News[] {
    const news = [...this.#news.values()];
    this.#news = new Map();
    this.#spansToFree = false;
    this.#retrying = false;
    return news;
  }

  /** A job that is to run again keeps its place in line, where the filing's span would hide it from the next claim. */
  takeFiling(least: number): Filing | undefined {
    if (this.#retrying || this.#news.size < least) return undefined;
    const news = [...this.#news.values()].filter(
      ({ token, outcome }) => outcome?.kind === 'succeeded' && this.reserved.has(token),
    );
    if (news.length < least) return undefined;
    const filing = { news, jobs: news.map(({ token }) => this.reserved.get(token) as Reserved) };
    for (const { token } of news) this.#news = without(this.#news, token);
    this.confirmed(filing.jobs);
    this.#filings.add(filing);
    return filing;
  }

  endFiling(filing: Filing, stored: boolean): void {
    this.#filings.delete(filing);
    this.#spansToFree = true;
    if (stored) return;
    this.reserved = new Map([...filing.jobs.map((job) => [job.token, job] as const), ...this.reserved]);
    this.putBack(filing.news);
  }

  /** Returns news that could not be stored, ahead of any that has come since. */
  putBack(news: readonly News[]): void {
    const all = [...news, ...this.#news.values()];
    this.#news = new Map();
    for (const item of all) this.#merge(item);
    this.#retrying = true;
  }

  /** Fails the job with the largest result, so that a result that the store has no room for blocks no other. */
  dropLargestResult(error: unknown): void {
    const size = ({ outcome }: News): number =>
      outcome?.kind === 'succeeded' && outcome.result instanceof Uint8Array ? outcome.result.length : 0;
    const [largest] = [...this.#news.values()].sort((a, b) => size(b) - size(a));
    if (largest && size(largest) > LARGE_RESULT) {
      largest.outcome = unstorable(error);
    }
  }

  #overdue(token: string, now: number): boolean {
    return now - (this.held.get(token)?.since ?? 0) >= CONFIRM_AFTER;
  }

  #merge(later: News): void {
    const news = this.#news.get(later.token);
    if (!news) return void this.#news.set(later.token, later);
    news.progress = later.progress ?? news.progress;
    news.outcome = later.outcome ?? news.outcome;
    if (!later.logs) return;
    news.logs ??= [];
    if (news.logs.push(...later.logs) > 2 * this.#logLines) news.logs = news.logs.slice(-this.#logLines);
  }
}

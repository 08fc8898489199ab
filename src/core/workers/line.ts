import type { KeyRange } from '../contracts/queue-store.ts';
import type { Job } from '../jobs/job.ts';
import { placeInLine } from '../storage/job-record.ts';
import { inLane } from '../storage/keys.ts';
import type { Ledger, Step } from '../storage/ledger.ts';

interface Source {
  /** What is left to read, if anything may be. */
  unread: KeyRange | undefined;
  /** In reverse, so that the next is last. */
  jobs: Job[];
  readonly lane: string;
  batch: number;
}

function isAhead(job: Job, other: Job): boolean {
  return job.priority === other.priority ? job.order < other.order : job.priority > other.priority;
}

/**
 * The queued jobs of several lanes as one line. A lane holds one task on one queue, so a worker
 * never reads past jobs that it cannot run, however many there are.
 */
export class Line {
  readonly #ledger: Ledger;
  #sources: Source[];

  /** `fresh` jobs were queued in this transaction, so no read can find them yet. */
  constructor(ledger: Ledger, lanes: readonly string[], fresh: Job[], expected: number) {
    this.#ledger = ledger;
    const batch = Math.ceil(expected / lanes.length);
    this.#sources = lanes.map((lane) => ({ lane, unread: inLane('work', lane), jobs: [], batch }));
    this.#sources.push({ lane: '', unread: undefined, jobs: fresh.sort((a, b) => (isAhead(a, b) ? 1 : -1)), batch });
  }

  /** True when a lane must be read before `next` can know which job is first. */
  get hungry(): boolean {
    return this.#sources.some((source) => source.unread && source.jobs.length === 0);
  }

  *fill(most: number): Step {
    const empty = this.#sources.filter((source) => source.unread && source.jobs.length === 0);
    const limits = empty.map((source) => Math.min(source.batch, most));
    const reads = empty.map(
      ({ unread }, index) => ({ kind: 'range', ...(unread as KeyRange), limit: limits[index] as number }) as const,
    );
    for (const [index, records] of (yield* this.#ledger.read(reads)).entries()) {
      const source = empty[index] as Source;
      source.jobs = this.#ledger.jobs(records).reverse();
      const [last] = source.jobs;
      const more = last && records.length === limits[index];
      source.unread = more
        ? { ...(source.unread as KeyRange), from: `${source.lane}|${placeInLine(last)}!` }
        : undefined;
      source.batch *= 4;
    }
    this.#sources = this.#sources.filter((source) => source.jobs.length > 0);
  }

  next(): Job | undefined {
    let first: Source | undefined;
    for (const source of this.#sources) {
      const job = source.jobs.at(-1);
      if (job && (!first || isAhead(job, first.jobs.at(-1) as Job))) first = source;
    }
    return first?.jobs.pop();
  }
}

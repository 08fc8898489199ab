import type { KeyRange, RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import type { Prefetch } from './prefetch.ts';
import { reservationsRead } from './prefetch.ts';
import { readyKey, toJob, withJob } from './records/job-record.ts';
import { firstOf, inLane } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** Part of one task's lane, and how many jobs to read from it at first and at most. */
interface Source {
  readonly lane?: string;
  readonly task?: string;
  /** What is left to read, if anything may be. */
  unread: KeyRange | undefined;
  batch: number;
  readonly most: number;
  /** Read and not yet taken. They are in reverse, so that the next is last. */
  jobs: Job[];
}

function isAhead(job: Job, other: Job): boolean {
  return job.priority === other.priority ? job.order < other.order : job.priority > other.priority;
}

/**
 * The queued jobs of several lanes, merged by priority and then age. A lane holds one task on one queue, so a worker
 * never reads past jobs that it cannot run, however many there are.
 */
export class Candidates {
  /** By lane, the jobs that have been read from it. */
  readonly seen = new Map<string | undefined, Job[]>();
  readonly #tx: Transaction;
  readonly #prefetch: Prefetch;
  #sources: Source[];

  /** `fresh` jobs were queued in this transaction, so no read can find them yet. */
  constructor(tx: Transaction, prefetch: Prefetch, fresh: Job[]) {
    this.#tx = tx;
    this.#prefetch = prefetch;
    this.#sources = [{ unread: undefined, batch: 0, most: 0, jobs: fresh.sort((a, b) => (isAhead(a, b) ? 1 : -1)) }];
  }

  addLane(lane: string, task: string, batch: number, most: number): void {
    for (const unread of this.#prefetch.gapsIn(inLane('work', lane)))
      this.#sources.push({ lane, task, unread, batch, most, jobs: [] });
  }

  /** True when a lane must be read before `next` can know which job is first. */
  get needsRead(): boolean {
    return this.#sources.some((source) => source.unread && source.jobs.length === 0);
  }

  *read(most: number): Subplan {
    const tx = this.#tx;
    const empty = this.#sources.filter((source) => source.unread && source.jobs.length === 0);
    const reads = empty.map(({ unread, batch }) => firstOf(unread as KeyRange, Math.min(batch, most)));
    // Reservations are read after the jobs are locked, since another worker may have just reserved and unlocked them.
    const answers = yield* tx.read([...reads, reservationsRead(tx.keys)]);
    const reservations = answers.pop() ?? [];

    for (const [index, records] of answers.entries()) {
      const [source, read] = [empty[index] as Source, reads[index] as RangeRead];
      const jobs = tx.jobs(records.map(withJob)).filter(({ id }) => !tx.hasChanged(id));
      const last = records[read.limit - 1];
      source.unread = last && { ...read, from: `${readyKey(toJob(last), tx.keys)}!` };
      this.seen.set(source.lane, jobs.concat(this.seen.get(source.lane) ?? []));
      source.jobs = this.#prefetch.unreserved(jobs.reverse(), read, reservations);
      source.batch = Math.min(4 * source.batch, source.most);
    }
    this.#sources = this.#sources.filter((source) => source.unread || source.jobs.length > 0);
  }

  next(): Job | undefined {
    let first: Source | undefined;
    for (const source of this.#sources) {
      const job = source.jobs.at(-1);
      if (job && (!first || isAhead(job, first.jobs.at(-1) as Job))) first = source;
    }
    return first?.jobs.pop();
  }

  /** The jobs that have been read and not yet taken, in order. */
  waiting(): Job[] {
    return this.#sources.flatMap((source) => source.jobs).sort((a, b) => (isAhead(a, b) ? -1 : 1));
  }

  /** Passes over the rest of a task's jobs. */
  drop(task: string): void {
    this.#sources = this.#sources.filter((source) => source.task !== task);
    for (const source of this.#sources) source.jobs = source.jobs.filter((job) => job.task !== task);
  }
}

import type { KeyRange, RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import { readyKey, toJob } from './records/job-record.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { reservationsRead, type Span, spansOfOthers } from './reservations.ts';

/** Part of one task's lane, and how many jobs to read from it at first and at most. */
interface Stretch {
  readonly task: string;
  readonly range: KeyRange;
  readonly batch: number;
  readonly most: number;
}

interface Source {
  readonly stretch?: Stretch;
  /** What is left to read, if anything may be. */
  unread: KeyRange | undefined;
  /** In reverse, so that the next is last. */
  jobs: Job[];
  batch: number;
}

function isAhead(job: Job, other: Job): boolean {
  return job.priority === other.priority ? job.order < other.order : job.priority > other.priority;
}

/**
 * The queued jobs of several lanes as one line. A lane holds one task on one queue, so a worker
 * never reads past jobs that it cannot run, however many there are.
 */
export class Candidates {
  readonly #tx: Transaction;
  readonly #worker: string;
  #sources: Source[];

  /** `fresh` jobs were queued in this transaction, so no read can find them yet. */
  constructor(tx: Transaction, worker: string, stretches: readonly Stretch[], fresh: Job[]) {
    this.#tx = tx;
    this.#worker = worker;
    this.#sources = stretches.map((stretch) => ({ stretch, unread: stretch.range, jobs: [], batch: stretch.batch }));
    this.#sources.push({ unread: undefined, jobs: fresh.sort((a, b) => (isAhead(a, b) ? 1 : -1)), batch: 0 });
  }

  /** True when a lane must be read before `next` can know which job is first. */
  get hungry(): boolean {
    return this.#sources.some((source) => source.unread && source.jobs.length === 0);
  }

  *fill(most: number): Subplan {
    const tx = this.#tx;
    const empty = this.#sources.filter((source) => source.unread && source.jobs.length === 0);
    const reads = empty.map(
      ({ unread, batch }): RangeRead => ({ kind: 'range', ...(unread as KeyRange), limit: Math.min(batch, most) }),
    );
    // Reservations are read after the jobs are locked, since another worker may have just reserved and unlocked them.
    const answers = yield* tx.read([...reads, reservationsRead(tx.keys)]);
    const taken = spansOfOthers(tx, answers.pop() ?? [], this.#worker);

    for (const [index, records] of answers.entries()) {
      const [source, read] = [empty[index] as Source, reads[index] as RangeRead];
      const jobs = tx
        .jobs(records)
        .filter(({ id }) => !tx.hasChanged(id))
        .reverse();
      const last = records[read.limit - 1];
      source.unread = last && { ...read, from: `${readyKey(toJob(last), tx.keys)}!` };
      source.jobs = this.#outside(
        taken.filter(([from, to]) => from < read.to && to > read.from),
        jobs,
      );
      source.batch = Math.min(4 * source.batch, source.stretch?.most ?? 0);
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

  /** The jobs that have been read and not yet taken. */
  waiting(): Job[] {
    return this.#sources.flatMap((source) => source.jobs);
  }

  /** Passes over the rest of a task's jobs. */
  drop(task: string): void {
    this.#sources = this.#sources.filter((source) => source.stretch?.task !== task);
    for (const source of this.#sources) source.jobs = source.jobs.filter((job) => job.task !== task);
  }

  #outside(spans: readonly Span[], jobs: Job[]): Job[] {
    const covers = (key: string): boolean => spans.some(([from, to]) => key >= from && key < to);
    return spans.length > 0 ? jobs.filter((job) => !covers(readyKey(job, this.#tx.keys))) : jobs;
  }
}

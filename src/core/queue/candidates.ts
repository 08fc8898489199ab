import { addToList } from '../base/maps.ts';
import type { KeyRange, RangeRead } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import type { Prefetch } from './prefetch.ts';
import { reservationsRead } from './prefetch.ts';
import { readyKey, routeOf, toJob, withJob } from './records/job-record.ts';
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

export function isAhead(job: Job, other: Job): boolean {
  return job.priority === other.priority ? job.order < other.order : job.priority > other.priority;
}

function isAheadInLane(job: Job, other: Job): boolean {
  return job.priority === other.priority && job.turn !== other.turn
    ? Number(job.turn) < Number(other.turn)
    : isAhead(job, other);
}

const laneInTurns = (job: Job | undefined): string | undefined => (job?.turn ? routeOf(job) : undefined);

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
    const lists = new Map<string | undefined, Job[]>();
    for (const job of fresh) addToList(lists, laneInTurns(job), job);
    this.#sources = Array.from(lists.values(), (jobs) => ({
      unread: undefined,
      batch: 0,
      most: 0,
      jobs: jobs.sort((a, b) => (isAheadInLane(a, b) ? 1 : -1)),
    }));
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
    const firstBy = (isBetter: (job: Job, best: Job) => boolean, best?: Source): Source | undefined => {
      for (const source of this.#sources) {
        const job = source.jobs.at(-1);
        if (job && (!best || isBetter(job, best.jobs.at(-1) as Job))) best = source;
      }
      return best;
    };
    const first = firstBy(isAhead);
    const lane = laneInTurns(first?.jobs.at(-1));
    // Age tells which lane is next, but a lane in turns may be in several sources, and must be taken in its own order.
    return (
      lane ? firstBy((job, best) => laneInTurns(job) === lane && isAheadInLane(job, best), first) : first
    )?.jobs.pop();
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

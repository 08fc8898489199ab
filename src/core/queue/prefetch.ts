// The stored side of prefetching; `worker/prefetcher.ts` decides how much to ask for.
// A prefetched job is not rewritten when it is claimed. One record reserves the span of keys that holds the batch,
// and a job is marked as started only when there is more to store about it. So most are written once, not twice.

import type { KeyRange, RangeRead, RecordContent } from '../contracts/queue-store.ts';
import { start } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import { sizeOf } from '../model/job.ts';
import { versionOf } from '../model/job-rules.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { Assignment } from './assignment.ts';
import { readyKey } from './records/job-record.ts';
import type { Keys } from './records/keys.ts';
import { peekAt, READ_BYTES, within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** Keys of one ready lane, from the first inclusive to the second exclusive. */
export type Span = readonly [from: string, to: string];

/** What one claim reserved. */
interface Reservation {
  readonly worker: string;
  readonly at: number;
  readonly spans: readonly Span[];
}

export interface ReservedJob {
  readonly id: string;
  /** The version that the job had when it was reserved. */
  readonly token: string;
  readonly keep: Job['taskKeep'];
  readonly reservation: Reservation;
}

export interface PrefetchRequest {
  /** How many jobs to claim beyond the free slots, as long as the whole batch is of `quickTasks`. */
  readonly count: number;
  readonly quickTasks: ReadonlySet<string>;
  /** How many slots will come free before the next claim ends, and the tasks whose jobs may wait for those. */
  readonly slotsSoon?: number;
  readonly briskTasks?: ReadonlySet<string>;
  /** The reserved jobs to mark as started. */
  readonly confirming: readonly ReservedJob[];
  /** The jobs that stay reserved. */
  readonly keeping: readonly ReservedJob[];
}

/** The most jobs to claim beyond the free slots: in all, or of one task. */
export function prefetchCount(
  { count, quickTasks, slotsSoon = 0, briskTasks }: PrefetchRequest,
  task?: TaskSpec,
): number {
  const ifAmong = (tasks: ReadonlySet<string> | undefined, most: number): number =>
    !task || (tasks?.has(task.name) && task.interruptible && !task.rateLimit) ? most : 0;
  return Math.max(ifAmong(quickTasks, count), ifAmong(briskTasks, slotsSoon));
}

/** A rate limit, a debounce and an outbox count a claim as a start, so their jobs must start when they are claimed. */
function mayWait(job: Job, task: TaskSpec): boolean {
  return task.interruptible && !task.rateLimit && !job.debounce && !job.sending;
}

export function reservationsRead(keys: Keys): RangeRead {
  return peekAt(within('id', keys.of('reserved')));
}

/** Marks loaded jobs as started, except those that have changed since they were reserved. */
export function confirmReserved(tx: Transaction, jobs: readonly ReservedJob[]): void {
  for (const { id, token, keep, reservation } of jobs) {
    const job = tx.job(id);
    if (job && versionOf(job) === token)
      tx.save(start(job, reservation.worker, { interruptible: true, keep }, reservation.at), 'started');
  }
}

/** Ends the reservations of a worker whose lease has ended, and gives the jobs that it may have been running. */
export function* endReservations(tx: Transaction, worker: string): Subplan<Job[]> {
  const id = tx.keys.of('reserved', worker);
  const spans = yield* tx.loadRecord<Span[]>(id);
  if (!spans) return [];
  tx.removeRecord(id);
  const reads = spans.map(([from, to]) => peekAt({ index: 'work', from, to }));
  const seen = new Map(tx.jobs((yield* tx.read(reads)).flat()).map((job) => [job.id, job.revision]));
  return (yield* tx.load([...seen.keys()])).filter((job) => job.revision === seen.get(job.id));
}

function spansOf(jobs: readonly ReservedJob[]): Span[] {
  return [...new Set(jobs.map(({ reservation }) => reservation))].flatMap(({ spans }) => spans);
}

/** Prefetching within one transaction: which jobs are already reserved, and which more to reserve. */
export class Prefetch {
  readonly request: PrefetchRequest;
  readonly #tx: Transaction;
  readonly #id: string;
  readonly #kept: readonly Span[];
  readonly #hidden: readonly Span[];
  readonly #worker: string;
  /** The `keep` of each reserved job's task, by job id. */
  readonly #reserved = new Map<string, Job['taskKeep']>();
  /** The first and the last job that were reserved in each lane. */
  readonly #lanes: [first: Job, last: Job][] = [];
  #allQuick = true;
  #bytes = 0;

  /** `records` is the answer to `reservationsRead`. */
  constructor(tx: Transaction, worker: string, request: PrefetchRequest, records: readonly RecordContent[]) {
    this.request = request;
    this.#tx = tx;
    this.#id = tx.keys.of('reserved', worker);
    this.#kept = spansOf(request.keeping);
    this.#hidden = [...this.#spansOfOthers(records), ...this.#kept, ...spansOf(request.confirming)];
    this.#worker = worker;
  }

  /** The batch has as many bytes as one read should give. */
  get isFull(): boolean {
    return this.#bytes >= READ_BYTES;
  }

  /** What is left of a lane without its reserved spans. */
  gapsIn({ index, from, to }: KeyRange): KeyRange[] {
    const gaps: KeyRange[] = [];
    let next = from;
    for (const [start, end] of this.#hidden.filter(([start]) => start >= from && start < to).sort()) {
      if (start > next) gaps.push({ index, from: next, to: start });
      if (end > next) next = end;
    }
    return [...gaps, { index, from: next, to }];
  }

  /** Drops the jobs that others have reserved, given a later answer to `reservationsRead`. */
  unreserved(jobs: Job[], range: KeyRange, records: readonly RecordContent[]): Job[] {
    const spans = this.#spansOfOthers(records).filter(([from, to]) => from < range.to && to > range.from);
    const isReserved = (key: string): boolean => spans.some(([from, to]) => key >= from && key < to);
    return spans.length > 0 ? jobs.filter((job) => !isReserved(readyKey(job, this.#tx.keys))) : jobs;
  }

  /** Whether the job may join the batch as one of the quick ones, although there is no free slot for it. */
  mayReserve(job: Job, task: TaskSpec): boolean {
    return this.#allQuick && this.#isQuick(job, task) && this.#fits(job);
  }

  /** Whether the job may wait for a slot that is about to come free, behind this many others that do. */
  hasSlotSoon(job: Job, task: TaskSpec, behind: number): boolean {
    const { slotsSoon = 0, briskTasks } = this.request;
    return behind < slotsSoon && !!briskTasks?.has(task.name) && mayWait(job, task) && this.#fits(job);
  }

  /** Counts a job that has joined the batch, with or without a slot. */
  add(job: Job, task: TaskSpec): void {
    this.#allQuick &&= this.#isQuick(job, task);
    this.#bytes += sizeOf(job.values.input) + sizeOf(job.values.checkpoint);
  }

  /** Jobs must come in the order of their keys. */
  reserve(job: Job, { keep }: TaskSpec): Job {
    const lane = this.#lanes.find(([first]) => first.task === job.task && first.queue === job.queue);
    if (lane) lane[1] = job;
    else this.#lanes.push([job, job]);
    this.#reserved.set(job.id, keep);
    return job;
  }

  /** Stores the worker's spans, and gives those of the assignments that are only reserved. */
  save(assignments: readonly Assignment[]): ReservedJob[] {
    const tx = this.#tx;
    const added = this.#lanes.map(([first, last]): Span => [readyKey(first, tx.keys), `${readyKey(last, tx.keys)}!`]);
    if (this.#kept.length + added.length > 0) tx.saveRecord(this.#id, [...this.#kept, ...added]);
    else if (tx.hasRecord(this.#id)) tx.removeRecord(this.#id);
    const reservation = { worker: this.#worker, at: tx.now, spans: added };
    const reserved = assignments.filter(({ id }) => this.#reserved.has(id));
    return reserved.map(({ id, token }) => ({ id, token, keep: this.#reserved.get(id), reservation }));
  }

  #isQuick(job: Job, task: TaskSpec): boolean {
    return this.request.count > 0 && this.request.quickTasks.has(task.name) && mayWait(job, task);
  }

  #fits(job: Job): boolean {
    return this.#bytes + sizeOf(job.values.input) <= READ_BYTES;
  }

  #spansOfOthers(records: readonly RecordContent[]): Span[] {
    return this.#tx.parse<Span[]>(records).flatMap((spans, at) => (records[at]?.id === this.#id ? [] : spans));
  }
}

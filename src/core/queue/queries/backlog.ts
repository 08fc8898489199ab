// How much one subject has waiting.
import type { KeyRange, RecordContent } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';
import { sizeOf } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { segment } from '../records/keys.ts';
import { inLane, within } from '../records/ranges.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { jobsIn } from './select.ts';

const WAITING = ['scheduled', 'queued', 'waiting'] as const;
const JOBS_AT_ONCE = 1000;
/** A signal's size is known only by reading it, and each may be large. */
const SIGNALS_AT_ONCE = 8;
/** Reading this much costs about as much as reading one more record. */
const RECORD_BYTES = 16 * 1024;

export interface Backlog {
  readonly jobs: number;
  readonly bytes: number;
}

/** How many bytes a job or a call counts for in a backlog. */
export function waitingBytesOf(job: Job | JobRequest): number {
  const { input, meta } = 'values' in job ? job.values : job;
  return sizeOf(input) + sizeOf(meta) + (job.tags?.join('').length ?? 0);
}

function* count(tx: Transaction, ranges: readonly KeyRange[]): Subplan<number> {
  const counts = yield* tx.read(ranges.map((range) => ({ kind: 'count', ...range }) as const));
  return counts.reduce((sum, one) => sum + one, 0);
}

/** The waiting jobs of a subject that have this request's task and queue. */
export function countWaitingLike(tx: Transaction, { task, queue, subject }: JobRequest): Subplan<number> {
  const route = `${segment(task)}/${segment(queue)}`;
  return count(
    tx,
    WAITING.map((state) => jobsIn(tx.keys, state, route, subject)),
  );
}

/** It stops as soon as either amount is over `most`. `cost` is about the number of records that it read. */
export function* measureBacklog(tx: Transaction, subject: string, most: Backlog): Subplan<Backlog & { cost: number }> {
  const ranges = WAITING.map((state) => within('id', tx.keys.of('subject', `${segment(subject)}/${state}/`)));
  const jobs = yield* count(tx, ranges);
  // Counting keys is far cheaper than reading records.
  const total = { jobs, bytes: 0, cost: jobs / 10 };
  if (jobs === 0 || jobs > most.jobs) return total;

  function* eachPage(range: KeyRange, limit: number, use: (records: RecordContent[]) => Subplan | undefined): Subplan {
    for (let { from } = range; total.bytes <= most.bytes; ) {
      const [records] = yield* tx.read([{ kind: 'range', ...range, from, limit, peek: true }]);
      if (records.length > 0) yield* use(records) ?? [];
      if (records.length < limit) return;
      from = `${records.at(-1)?.id}!`;
    }
  }
  function addSignals(records: RecordContent[]): undefined {
    for (const { body = [] } of records) {
      total.bytes += body.length;
      total.cost += 1 + body.length / RECORD_BYTES;
    }
  }
  function* addJobs(pointers: RecordContent[]): Subplan {
    const [records] = yield* tx.read([tx.jobsRead(pointers.map(({ head }) => JSON.parse(head)))]);
    total.cost += records.length;
    for (const job of tx.peek(records)) {
      total.bytes += waitingBytesOf(job);
      if (job.hasInbox) yield* eachPage(inLane('id', tx.keys.of('inbox', job.order)), SIGNALS_AT_ONCE, addSignals);
    }
  }
  for (const range of ranges) yield* eachPage(range, JOBS_AT_ONCE, addJobs);
  return total;
}

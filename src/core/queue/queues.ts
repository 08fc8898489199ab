import type { JobCounts, QueueInfo } from '../contracts/job.ts';
import { JOB_STATES, type JobState } from '../contracts/job-state.ts';
import type { RangeRead } from '../contracts/queue-store.ts';
import { cancelJob } from './cancel.ts';
import { countJobs, countReads, jobsIn, routes, selectJobs, toCounts } from './queries/select.ts';
import type { Database } from './records/database.ts';
import { type Keys, segment } from './records/keys.ts';
import { within } from './records/ranges.ts';
import type { Ledger, Step } from './records/transaction.ts';

const NOT_STARTED: readonly JobState[] = ['scheduled', 'queued'];
const CLEAR_BATCH = 500;

export async function clearQueue(database: Database, queue: string): Promise<number> {
  const progress: Clearing = { cancelled: 0, done: false };
  while (!progress.done)
    Object.assign(progress, await database.transact((ledger) => clearSome(ledger, queue, progress)));
  return progress.cancelled;
}

export function* queueSize(ledger: Ledger, queue: string): Step<number> {
  return sizeOf(yield* countJobs(ledger, { queue }));
}

/** Each record is a note that holds a paused queue's name. */
export function pausedRead(keys: Keys): RangeRead {
  return { kind: 'range', ...within('id', keys.of('paused')), limit: 1e6, peek: true };
}

function sizeOf(counts: JobCounts): number {
  return counts.scheduled + counts.queued;
}

export function* setQueuePaused(ledger: Ledger, queue: string, paused: boolean): Step {
  const id = ledger.keys.of('paused', segment(queue));
  yield* ledger.loadNote(id);
  if (paused) ledger.saveNote(id, queue);
  else ledger.removeNote(id);
  ledger.announce('queues');
}

export function* listQueues(ledger: Ledger): Step<QueueInfo[]> {
  const [notes] = yield* ledger.read([pausedRead(ledger.keys)]);
  const paused = ledger.notes<string>(notes);
  const all = yield* routes(ledger, {});
  const names = new Set(paused);
  for (const key of new Set(all.map((route) => route.split('/')[1] as string))) {
    // A key may hold only a hash of the name, so the name comes from one of the jobs.
    const sample = all.find((route) => route.endsWith(`/${key}`)) as string;
    const [job] = yield* selectJobs(ledger, { states: JOB_STATES, limit: 1 }, [sample]);
    if (job) names.add(job.queue);
  }
  const queues: QueueInfo[] = [];
  for (const name of [...names].sort()) {
    const own = all.filter((route) => route.endsWith(`/${segment(name)}`));
    const counts = toCounts(yield* ledger.read(countReads(ledger.keys, own)));
    const longestWait = yield* longestWaitIn(ledger, own);
    queues.push({ name, paused: paused.includes(name), size: sizeOf(counts), counts, longestWait });
  }
  return queues;
}

function* longestWaitIn(ledger: Ledger, routes: readonly string[]): Step<number> {
  const oldest = yield* ledger.read(
    routes.map(
      (route): RangeRead => ({ kind: 'range', ...jobsIn(ledger.keys, 'queued', route), limit: 1, peek: true }),
    ),
  );
  return Math.max(0, ...ledger.peek(oldest.flat()).map((job) => ledger.now - (job.queuedAt ?? job.createdAt)));
}

interface Clearing {
  readonly cancelled: number;
  readonly done: boolean;
  /** It moves from the newest job to the oldest, so a busy producer cannot keep it going. */
  readonly before?: string | undefined;
}

function* clearSome(ledger: Ledger, queue: string, { cancelled, before }: Clearing): Step<Clearing> {
  const found = yield* selectJobs(ledger, { queue, states: NOT_STARTED, limit: CLEAR_BATCH, before });
  const waiting = (yield* ledger.load(found.map((job) => job.id))).filter((job) => NOT_STARTED.includes(job.state));
  for (const job of waiting) cancelJob(ledger, job);
  return { cancelled: cancelled + waiting.length, done: found.length < CLEAR_BATCH, before: found.at(-1)?.order };
}

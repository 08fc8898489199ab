import { addToList } from '../base/maps.ts';
import type { JobCounts, QueueInfo } from '../contracts/job.ts';
import { JOB_STATES, type JobState } from '../contracts/job-state.ts';
import type { RangeRead } from '../contracts/queue-store.ts';
import { cancelJob } from './cancel.ts';
import { countJobs, countReads, jobsIn, routes, selectJobs, toCounts } from './queries/select.ts';
import type { Database } from './records/database.ts';
import { type Keys, segment } from './records/keys.ts';
import { peekAt, within } from './records/ranges.ts';
import { together } from './records/together.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

const NOT_STARTED: readonly JobState[] = ['scheduled', 'queued'];
const CLEAR_BATCH = 500;

export async function clearQueue(database: Database, queue: string): Promise<number> {
  const progress: Clearing = { cancelled: 0, done: false };
  while (!progress.done) Object.assign(progress, await database.transact((tx) => clearSome(tx, queue, progress)));
  return progress.cancelled;
}

export function* queueSize(tx: Transaction, queue: string): Subplan<number> {
  return sizeOf(yield* countJobs(tx, { queue }));
}

/** Each record holds a paused queue's name. */
export function pausedRead(keys: Keys): RangeRead {
  return peekAt(within('id', keys.of('paused')));
}

/** The records of paused tasks lie just past those of paused queues, so that a claim reads both at once. */
export const PAUSED_TASK = '~';

function sizeOf(counts: JobCounts): number {
  return counts.scheduled + counts.queued;
}

export function* setQueuePaused(tx: Transaction, queue: string, paused: boolean): Subplan {
  const id = tx.keys.of('paused', segment(queue));
  yield* tx.loadRecord(id);
  if (paused) tx.saveRecord(id, queue);
  else tx.removeRecord(id);
  tx.announce('queues');
}

export function* listQueues(tx: Transaction): Subplan<QueueInfo[]> {
  const [records] = yield* tx.read([pausedRead(tx.keys)]);
  const paused = tx.parse<string>(records);
  const byQueue = new Map(paused.map((name): [string, string[]] => [segment(name), []]));
  for (const route of yield* routes(tx, {})) addToList(byQueue, route.split('/')[1] as string, route);
  const queues = yield* together(Array.from(byQueue, ([key, own]) => describeQueue(tx, key, own, paused)));
  return queues.flat().sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Gives nothing if the queue's jobs have gone meanwhile. */
function* describeQueue(tx: Transaction, key: string, routes: string[], paused: string[]): Subplan<QueueInfo[]> {
  const counts = toCounts(yield* tx.read(countReads(tx.keys, routes)));
  const oldest = tx.peek((yield* tx.read(routes.map((route) => peekAt(jobsIn(tx.keys, 'queued', route), 1)))).flat());
  // A key may hold only a hash of the name, so the name comes from one of the jobs.
  const states = JOB_STATES.filter((state) => counts[state] > 0);
  const [job] = oldest.length > 0 ? oldest : yield* selectJobs(tx, { states, limit: 1 }, routes);
  const name = job?.queue ?? paused.find((one) => segment(one) === key);
  const longestWait = Math.max(0, ...oldest.map(({ queuedAt, createdAt }) => tx.now - (queuedAt ?? createdAt)));
  return name ? [{ name, paused: paused.includes(name), size: sizeOf(counts), counts, longestWait }] : [];
}

interface Clearing {
  readonly cancelled: number;
  readonly done: boolean;
  /** Clearing moves from the newest job to the oldest, so a busy producer cannot keep it going. */
  readonly before?: string | undefined;
}

function* clearSome(tx: Transaction, queue: string, { cancelled, before }: Clearing): Subplan<Clearing> {
  const found = yield* selectJobs(tx, { queue, states: NOT_STARTED, limit: CLEAR_BATCH, before });
  const waiting = (yield* tx.load(found.map((job) => job.id))).filter((job) => NOT_STARTED.includes(job.state));
  for (const job of waiting) cancelJob(tx, job);
  return { cancelled: cancelled + waiting.length, done: found.length < CLEAR_BATCH, before: found.at(-1)?.order };
}

// A job is cancelled first, then loses its children, and goes last. So wherever a deletion stops, what is left is whole.

import { sleep } from '../../base/time/clock.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { RangeRead } from '../../contracts/queue-store.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import { hasSlotsToRelease, isUnsettled } from '../../model/job-rules.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { removeJob } from '../../queue/clean.ts';
import type { QueueClient } from '../../queue/client.ts';
import type { FeaturePoints } from '../../queue/feature-points.ts';
import { releaseSlots } from '../../queue/limits/release.ts';
import { Semaphores } from '../../queue/limits/semaphores.ts';
import { type Keys, segment } from '../../queue/records/keys.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import { leaveTombstones } from '../../queue/records/tombstones.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

export const BATCH = 500;
/** How long a cancelled handler gets to stop. A live worker takes about a second. */
const STOP_TIME = 3000;
const PAUSE = 25;

export interface Control {
  readonly client: QueueClient;
  readonly features: Pick<FeaturePoints, 'afterEnd' | 'beforeDelete'>;
  /** Loads the features that have a part in these jobs. */
  load(jobs: readonly Job[]): Promise<unknown>;
}

interface DeleteRules {
  /** Whether one of the jobs that were asked for is to go. */
  accepts(job: Job): boolean;
  /** Whether a descendant is to go, and whether it then counts. */
  reaches(job: Job): boolean;
  counts(job: Job): boolean;
}

/** A job that is on its way out. */
interface Pending {
  readonly job: Job;
  readonly children?: 'found' | 'deleted' | undefined;
}

interface Round {
  readonly gone: readonly Job[];
  readonly left: readonly Pending[];
  /** Another round can do more at once. */
  readonly more: boolean;
}

/** Gives how many of the jobs that it deleted count. */
export async function deleteJobs(control: Control, jobs: readonly Job[], rules: DeleteRules): Promise<number> {
  const { client } = control;
  await control.load(jobs);
  const giveUpAt = monotonicNow() + STOP_TIME;
  let count = 0;
  let pending = jobs.map((job): Pending => ({ job }));
  for (let isFirst = true; pending.length > 0; isFirst = false) {
    const isLate = monotonicNow() > giveUpAt;
    const round = await client.transact((tx) => deleteSome(tx, control, pending, isLate, isFirst && rules.accepts));
    count += round.gone.filter(rules.counts).length;
    const parents = round.left.flatMap(({ job, children }) => (children === 'found' ? job.id : []));
    // One of them may be the child of another, and must not be counted twice.
    const waiting = new Set(round.left.map(({ job }) => job.id));
    const below = { ...rules, accepts: (job: Job) => !waiting.has(job.id) && rules.reaches(job) };
    for await (const children of childrenOf(client, parents)) count += await deleteJobs(control, children, below);
    pending = round.left.map(({ job, children }) => ({ job, children: children && 'deleted' }));
    if (pending.length > 0 && parents.length === 0 && !round.more) await sleep(PAUSE);
    if (pending.length > 0) await control.load(pending.map(({ job }) => job));
  }
  return count;
}

/** Each job keeps the form in which it was accepted, by which it is counted. */
function* deleteSome(
  tx: Transaction,
  { client, features }: Control,
  all: readonly Pending[],
  isLate: boolean,
  accepts: DeleteRules['accepts'] | false,
): Subplan<Round> {
  yield* tx.load(all.map(({ job }) => job.id));
  const current = ({ job }: Pending): Job => tx.job(job.id) as Job;
  const stored = all.filter((one) => current(one)?.order === one.job.order);
  const pending: readonly Pending[] = accepts
    ? stored.map((one) => ({ job: current(one) })).filter(({ job }) => accepts(job))
    : stored;
  const cancelled = new Set<string>();
  for (const job of pending.map(current)) {
    if (!isFinal(job.state) && cancelJob(tx, job, true)) cancelled.add(job.id);
    else if (job.inGroup === 'hold') tx.save(amend(job, { inGroup: true }));
    else if (isUnsettled(job) || (job.lease && isLate)) tx.save(amend(job, { lease: undefined }));
  }
  yield* features.afterEnd(tx, []);
  // One that was blocked until now gives up its place in the next round. A worker that has its semaphore may be waiting for it.
  const semaphores = new Semaphores(tx);
  yield* releaseSlots(
    semaphores,
    tx.changedJobs().filter((job) => hasSlotsToRelease(job) && !cancelled.has(job.id)),
  );
  semaphores.save();

  const isAtRest = (job: Job): boolean => !job.lease && !isUnsettled(job);
  const unchecked = pending.filter((one) => isAtRest(current(one)) && !one.children);
  const firsts = yield* tx.read(unchecked.map(({ job }) => childrenRead(tx.keys, job.id, 1)));
  // Settling a job may have started its follow-up, which no read can find yet.
  const ofNewJobs = new Set(tx.changedJobs().map(({ parent }) => parent));
  const parents = new Set(unchecked.filter(({ job }, at) => firsts[at]?.length || ofNewJobs.has(job.id)));
  const childless = pending
    .filter((one) => !parents.has(one))
    .map(current)
    .filter(isAtRest);
  const { jobs, more } = yield* features.beforeDelete(tx, childless, true);
  yield* leaveTombstones(tx, jobs);
  for (const job of jobs) removeJob(tx, job, !!client.database.results);

  const done = new Set(jobs.map(({ id }) => id));
  return {
    gone: (accepts ? pending : all).flatMap(({ job }) =>
      done.has(job.id) || tx.job(job.id)?.order !== job.order ? job : [],
    ),
    left: pending
      .filter(({ job }) => !done.has(job.id))
      .map((one): Pending => (parents.has(one) ? { job: one.job, children: 'found' } : one)),
    more: more || cancelled.size > 0,
  };
}

function childrenRead(keys: Keys, parent: string, limit: number, after?: string): RangeRead {
  const lane = inLane('id', keys.of('child', segment(parent)));
  return peekAt({ ...lane, from: after ? `${after}!` : lane.from }, limit);
}

/** The children of these jobs, in batches. */
async function* childrenOf(client: QueueClient, parents: readonly string[]): AsyncGenerator<Job[]> {
  let cursors = parents.map((parent): [parent: string, after?: string] => [parent]);
  while (cursors.length > 0) {
    const limit = Math.ceil(BATCH / cursors.length) + 1;
    const [answers, children] = await client.query(function* (tx) {
      const answers = yield* tx.read(cursors.map(([parent, after]) => childrenRead(tx.keys, parent, limit, after)));
      return [answers, yield* tx.load(tx.parse<string>(answers.flat()))] as const;
    });
    yield children;
    cursors = cursors.flatMap(([parent], at) => {
      const last = answers[at]?.[limit - 1];
      return last ? [[parent, last.id]] : [];
    });
  }
}

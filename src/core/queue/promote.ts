// Moves the jobs whose time has come into the ready lanes.

import type { RangeRead, RecordContent } from '../contracts/queue-store.ts';
import type { Job } from '../model/job.ts';
import { hasSlotsToRelease, isUnsettled, requeue } from '../model/job-rules.ts';
import { toJob } from './records/job-record.ts';
import type { Keys } from './records/keys.ts';
import { sortableTime } from './records/keys.ts';
import { inLane, peekAt } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

const BATCH = 1000;

interface Promoted {
  /** The jobs whose end an earlier transaction could not follow up on. They are filed as due at time 0. */
  readonly unsettled: Job[];
  /** When the next job falls due. */
  readonly nextAt: number;
}

export function firstDueRead(keys: Keys): RangeRead {
  return peekAt(inLane('work', keys.of('due')), 1);
}

function dueAt(record: RecordContent | undefined): number {
  const job = record && toJob(record);
  return job && isUnsettled(job) ? 0 : (job?.runAt ?? Infinity);
}

/** `first` is the answer to `firstDueRead`. */
export function* promoteDue(tx: Transaction, first: RecordContent | undefined): Subplan<Promoted> {
  if (dueAt(first) > tx.now) return { unsettled: [], nextAt: dueAt(first) };
  const lane = firstDueRead(tx.keys);
  const [past, future] = [lane.from + sortableTime(1), lane.from + sortableTime(tx.now + 1)];
  // Two ranges, so that jobs which wait for a feature that cannot be loaded do not keep the others from their turn.
  const [atZero, later, [next]] = yield* tx.read([
    { ...lane, to: past, limit: BATCH, peek: false },
    { ...lane, from: past, to: future, limit: BATCH, peek: false },
    { ...lane, from: future },
  ]);
  const jobs = tx.jobs([...atZero, ...later]);
  for (const job of jobs) {
    if ((job.runAt ?? Infinity) <= tx.now) tx.save(requeue(job, job.runAt as number, tx.now), 'queued');
    else if (hasSlotsToRelease(job)) tx.save(job);
  }
  const more = later.length === BATCH || (atZero.length === BATCH && jobs.some(({ id }) => tx.hasChanged(id)));
  return { unsettled: jobs.filter(isUnsettled), nextAt: more ? tx.now : dueAt(next) };
}

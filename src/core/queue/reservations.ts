// A prefetched job stays queued in the store for a moment after its handler has started. What changes a queued job,
// and does not mean to stop it, looks here first.

import type { Job } from '../model/job.ts';
import { reservationsRead, type Span } from './prefetch.ts';
import { readyKey } from './records/job-record.ts';
import type { Keys } from './records/keys.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** Read them after the jobs are locked, since a worker may have just reserved and unlocked those. */
export function* reservedSpans(tx: Transaction): Subplan<Span[]> {
  const [records] = yield* tx.read([reservationsRead(tx.keys)]);
  return tx.parse<Span[]>(records).flat();
}

export function isAmong(spans: readonly Span[], job: Job, keys: Keys): boolean {
  const key = readyKey(job, keys);
  return job.state === 'queued' && spans.some(([from, to]) => key >= from && key < to);
}

// The filters that no index answers. They narrow the orders to read, and each job that is read is then checked.

import { orderAt } from '../../base/ids.ts';
import { CLOCK_SLACK } from '../../base/time/clock.ts';
import type { Job } from '../../model/job.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { isSelected, past, type Selection, selectJobs } from './select.ts';

const SCAN_BATCH = 1000;

export interface Scan extends Selection {
  readonly root?: string | undefined;
  readonly since?: number | undefined;
  readonly until?: number | undefined;
}

export function isMatch(job: Job, scan: Omit<Scan, 'limit'>): boolean {
  const { createdAt, parent, root = job.id } = job;
  const isInTime = createdAt >= (scan.since ?? -Infinity) && createdAt < (scan.until ?? Infinity);
  return isInTime && (scan.root ?? root) === root && (scan.parent ?? parent) === parent && isSelected(job, scan);
}

/** The next `limit` jobs that may match. */
export function* scanBatch(tx: Transaction, scan: Scan): Subplan<Job[]> {
  const [root] = scan.root ? tx.peek((yield* tx.read([{ ...tx.jobsRead([scan.root]), peek: true }]))[0]) : [];
  const since = Math.max(scan.since ?? 0, (root?.createdAt ?? 0) - CLOCK_SLACK);
  // A job's order may run a little ahead of its time, and never behind.
  const before = [scan.before ?? '~', orderAt((scan.until ?? Infinity) + CLOCK_SLACK)].sort()[0] as string;
  const after = [scan.after ?? '', orderAt(since)].sort()[1] as string;
  return `${after}!` < before ? yield* selectJobs(tx, { ...scan, before, after }) : [];
}

export function* scanJobs(tx: Transaction, scan: Scan): Subplan<Job[]> {
  const found: Job[] = [];
  for (let rest = scan; ; ) {
    const batch = yield* scanBatch(tx, rest);
    found.push(...batch.filter((job) => isMatch(job, scan)));
    if (batch.length < rest.limit || found.length >= scan.limit) return found.slice(0, scan.limit);
    rest = { ...past(rest, batch.at(-1)?.order as string), limit: SCAN_BATCH };
  }
}

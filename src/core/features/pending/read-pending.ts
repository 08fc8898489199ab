import type { JobSnapshot } from '../../contracts/job.ts';
import { sizeOf } from '../../model/job.ts';
import { shownVersionOf, withBlockers } from '../../queue/queries/blockers.ts';
import type { Versioned } from '../../queue/queries/lists.ts';
import { scanJobs } from '../../queue/queries/scan.ts';
import { snapshotsOf, type ValueCache } from '../../queue/queries/snapshots.ts';
import type { PlanBody } from '../../queue/records/database.ts';
import { countWithin } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import type { PendingQuery } from './check-pending.ts';

/** In effect all. */
const MOST = 1e6;

/** A job that has not changed keeps its snapshot, so a view can tell that by identity. */
export function pendingReader({ filter, states }: PendingQuery): PlanBody<Versioned<JobSnapshot[]>> {
  const scan = { ...filter, states, limit: MOST, oldestFirst: true };
  const known = new Map<string, { version?: string; snapshot?: JobSnapshot; readonly cache: ValueCache }>();

  return function* read(tx: Transaction): Subplan<Versioned<JobSnapshot[]>> {
    const jobs = yield* withBlockers(tx, yield* scanJobs(tx, scan));
    const ids = new Set(jobs.map(({ id }) => id));
    for (const id of known.keys()) if (!ids.has(id)) known.delete(id);
    const changed = jobs.filter((job) => known.get(job.id)?.version !== shownVersionOf(job));
    // The bytes of a few photos are let go before the next are read.
    while (changed.length > 0) {
      const some = changed.splice(
        0,
        countWithin(changed, ({ values }) => sizeOf(values.input)),
      );
      for (const { id } of some) if (!known.has(id)) known.set(id, { cache: new Map() });
      const snapshots = yield* snapshotsOf(tx, some, ({ id }) => known.get(id)?.cache);
      if (!snapshots) return yield* read(tx);
      for (const [at, job] of some.entries())
        Object.assign(known.get(job.id) ?? {}, { version: shownVersionOf(job), snapshot: snapshots[at] });
    }
    return [jobs.map(({ id }) => known.get(id)?.snapshot as JobSnapshot), jobs.map(shownVersionOf).join()];
  };
}

// A group's `onFailure: 'cancel'`. The failed job keeps its place until the rest are cancelled, so none of them can start.

import { amend, type Job } from '../../model/job.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { membersRead } from '../../queue/limits/semaphores.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const BATCH = 500;

/** This feature's part of `FeaturePoints.afterEnd`. A job whose group has more than a batch stays unsettled. */
export function* afterEnd(tx: Transaction, failed: readonly Job[]): Subplan<number> {
  let cancelled = 0;
  for (const job of failed) {
    for (let after: string | undefined = job.order; after; ) {
      if (cancelled >= BATCH) return tx.now;
      const members: Job[] = yield* membersAfter(tx, job, after);
      cancelled += members.filter((member) => stop(tx, member, job)).length;
      after = members[BATCH - 1]?.order;
    }
    tx.save(amend(tx.job(job.id) as Job, { inGroup: true }));
  }
  return Infinity;
}

function* membersAfter(tx: Transaction, { group = '' }: Job, order: string): Subplan<Job[]> {
  const [pointers] = yield* tx.read([membersRead(group, BATCH, order)]);
  return yield* tx.load(tx.parse<string>(pointers));
}

/** Gives true if it has cancelled the member. */
function stop(tx: Transaction, member: Job, failed: Job): boolean {
  if (member.run?.cancel) return false;
  if (failed.inGroup === 'cancel') return cancelJob(tx, member);
  const { received } = member;
  const isUnderWay = member.state !== 'queued' || (member.run && !member.run.begin);
  if (!received?.isAhead || isUnderWay) return false;
  return cancelJob(tx, amend(member, { received: { ...received, wasReturned: true } }), true);
}

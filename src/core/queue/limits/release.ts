// How jobs release their slots, and how the jobs that were blocked on those are unblocked.

import type { RangeRead, RecordContent } from '../../contracts/queue-store.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import { hasSlotsToRelease } from '../../model/job-rules.ts';
import type { Subplan } from '../records/transaction.ts';
import { endOfPause } from './pause.ts';
import {
  BUSY_PAUSE,
  blockedRead,
  dueSemaphoresRead,
  membersRead,
  roomIn,
  type Semaphore,
  type Semaphores,
  startsSince,
  withSlot,
} from './semaphores.ts';

const DUE_BATCH = 100;
const UNBLOCK_BATCH = 500;
/** A slot that an unblocked job has not used by then goes to another job, since the first may be in a paused queue. */
const UNUSED_SLOT_TIMEOUT = 1000;

/** Each freed place is likely to go to the first job that is blocked on it. `slots` has a semaphore once for each. */
export function readsAfterRelease(groups: readonly string[], slots: readonly string[]): RangeRead[] {
  const next = [...groups, ...new Set(slots)].map((id) =>
    blockedRead(id, slots.filter((slot) => slot === id).length || 1),
  );
  return [
    ...groups.map((id) => membersRead(id, 2)),
    ...next.map((read) => ({ ...read, limit: read.limit + 1 })),
    ...next.map((read) => ({ ...read, peek: false })),
  ];
}

/** Releases the slots, and the places in groups, that the transaction's jobs no longer need. */
export function* releaseSlots(
  semaphores: Semaphores,
  jobs = semaphores.tx.changedJobs().filter(hasSlotsToRelease),
): Subplan {
  const leaves = (job: Job): boolean => job.inGroup === true && isFinal(job.state);
  const groups = new Set(jobs.filter(leaves).map((job) => job.group as string));
  const slots = jobs.flatMap((job) => job.slots ?? []);
  const others = new Set(slots);
  yield* semaphores.load([...groups, ...others], { ahead: readsAfterRelease([...groups], slots) });
  for (const job of jobs) {
    for (const id of [...(job.slots ?? []), ...(leaves(job) ? [job.group as string] : [])]) {
      semaphores.get(id).holders = semaphores.get(id).holders.filter((holder) => holder !== job.id);
    }
    semaphores.tx.save(
      amend(job, { slots: undefined, slotsUsed: undefined, inGroup: leaves(job) ? undefined : job.inGroup }),
    );
  }
  yield* advanceGroups(semaphores, [...groups]);
  yield* unblock(semaphores, [...others]);
}

/** Gives each of these groups that has no holder to its oldest member. */
export function* advanceGroups(semaphores: Semaphores, ids: readonly string[]): Subplan {
  const { tx } = semaphores;
  const free = ids.map((id) => semaphores.get(id)).filter((semaphore) => semaphore.holders.length === 0);
  if (free.length === 0) return;
  // The pointers of the members that left in this transaction are still in the store, so that many more are read.
  const left = tx.changedJobs().filter((job) => job.group && !job.inGroup);
  const reads = free.map(({ id }) => membersRead(id, left.filter((job) => job.group === id).length + 1));
  for (const [index, pointers] of (yield* tx.read(reads)).entries()) {
    const members = tx.parse<string>(pointers).filter((id) => !left.some((job) => job.id === id));
    (free[index] as Semaphore).holders = members.slice(0, 1);
  }
  const unread = free.filter(({ holders: [holder] }) => holder && !tx.job(holder));
  const firstBlocked = unread.length > 0 ? yield* tx.read(unread.map(({ id }) => blockedRead(id, 1))) : [];
  const mayBeBlocked = unread.flatMap(({ holders }, at) => (firstBlocked[at]?.length ? holders : []));
  // Only blocked jobs are locked. Any other may be locked by a worker that is waiting for the semaphores.
  const [records] = mayBeBlocked.length > 0 ? yield* tx.read([{ ...tx.jobsRead(mayBeBlocked), peek: true }]) : [[]];
  const holders = [...tx.peek(records), ...free.flatMap(({ holders }) => tx.job(holders[0] ?? '') ?? [])];
  const waits = (job: Job): boolean => job.blockedOn !== undefined && job.blockedOn === job.group;
  const blocked = holders.filter(waits).map((job) => job.id);
  for (const job of blocked.length > 0 ? yield* tx.load(blocked) : []) {
    if (waits(job)) tx.save(amend(job, { blockedOn: undefined }), 'queued');
  }
}

/** Unblocks as many jobs as these semaphores, which are not groups, have room for. */
function* unblock(semaphores: Semaphores, ids: readonly string[]): Subplan {
  if (ids.length === 0) return;
  const { tx } = semaphores;
  const { now } = tx;
  const limits = ids.map((id) => {
    const semaphore = semaphores.get(id);
    return Math.max(0, Math.min(reclaimUnusedSlots(semaphore, now) + roomIn(semaphore, now), UNBLOCK_BATCH));
  });
  const answers = yield* tx.read(ids.map((id, at) => blockedRead(id, (limits[at] as number) + 1)));
  const firsts = answers.map((records, at) => tx.peek(records.slice(0, limits[at])).map((job) => job.id));
  if (firsts.flat().length > 0) yield* tx.load(firsts.flat());

  for (const [at, id] of ids.entries()) {
    const semaphore = semaphores.get(id);
    const jobs = (firsts[at] ?? []).flatMap((first) => tx.job(first) ?? []).filter((job) => job.blockedOn === id);
    for (const job of jobs) {
      const lends = !semaphore.per && roomIn(semaphore, now) > 0;
      if (lends) semaphore.lent?.push(job.id);
      tx.save(amend(lends ? withSlot(job, semaphore) : job, { blockedOn: undefined }), 'queued');
    }
    const more = (answers[at]?.length ?? 0) > (limits[at] as number);
    semaphore.dueAt = endOfPause(semaphore.pause, now) ?? nextDueAt(semaphore, jobs.length, more, now);
  }
}

/**
 * Takes back the slots that were not used in time, and gives how many extra jobs to unblock. That number grows while
 * slots keep going unused, so that a backlog in a paused queue is passed quickly.
 */
function reclaimUnusedSlots(semaphore: Semaphore, now: number): number {
  const lent = semaphore.lent?.filter((id) => semaphore.holders.includes(id)) ?? [];
  const lapsed = lent.length > 0 && (semaphore.dueAt ?? Infinity) <= now;
  semaphore.lent = lapsed ? [] : lent;
  if (lent.length === 0 || lapsed) semaphore.dueAt = undefined;
  if (!lapsed) return 0;
  semaphore.holders = semaphore.holders.filter((id) => !lent.includes(id));
  semaphore.lapses = (semaphore.lapses ?? 0) + 1;
  return 8 ** semaphore.lapses;
}

function nextDueAt(semaphore: Semaphore, unblocked: number, more: boolean, now: number): number | undefined {
  const room = roomIn(semaphore, now) - (semaphore.per ? unblocked : 0);
  if (more && room > 0) return now;
  if (!semaphore.per) return semaphore.lent?.length ? (semaphore.dueAt ?? now + UNUSED_SLOT_TIMEOUT) : undefined;
  // A rate limit gains room with time. If no job is blocked on it, it is due once more only to be deleted.
  const starts = startsSince(semaphore, now);
  const [time] = (more ? starts[0] : starts.at(-1)) ?? [more ? now : undefined];
  return time === undefined ? undefined : time + semaphore.per;
}

/** Unblocks the jobs of the semaphores whose `dueAt` has come. `first` is the soonest. Gives the next such time. */
export function* unblockDue(semaphores: Semaphores, first: RecordContent | undefined): Subplan<number> {
  const { tx } = semaphores;
  const dueAt = (record: RecordContent | undefined): number =>
    (record ? (JSON.parse(record.head) as Semaphore).dueAt : undefined) ?? Infinity;
  if (dueAt(first) > tx.now) return dueAt(first);
  const [records] = yield* tx.read([dueSemaphoresRead(tx.keys, DUE_BATCH + 1)]);
  const ids = records.slice(0, DUE_BATCH).flatMap((record) => (dueAt(record) <= tx.now ? record.id : []));
  yield* semaphores.load(ids, { skipBusy: true });
  const locked = ids.filter((id) => semaphores.has(id));
  yield* unblock(semaphores, locked);
  return Math.min(dueAt(records[ids.length]), locked.length < ids.length ? tx.now + BUSY_PAUSE : Infinity);
}

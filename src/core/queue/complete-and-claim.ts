import type { AttemptRecord } from '../contracts/hooks.ts';
import type { RangeRead, RecordContent } from '../contracts/queue-store.ts';
import { settleRuns } from '../features/workflows/runs/after-end.ts';
import { isUnsettled, requeue } from '../model/job-rules.ts';
import { type Appetite, type Claim, claim } from './claim.ts';
import { type Handover, type Reporter, recordHandover, recordOutcome } from './complete.ts';
import { heldBy, type LeaseRenewal, renewLease, type WorkerRecord } from './lease.ts';
import { releaseSlots, unblock } from './limits/release.ts';
import { dueSemaphoresRead, type Semaphore, Semaphores } from './limits/semaphores.ts';
import { pausedRead } from './queues.ts';
import { toJob } from './records/job-record.ts';
import { sortableTime } from './records/keys.ts';
import { inLane, within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import { reservationsOf, reservationsRead, type Span, saveSpans, spansOfOthers } from './reservations.ts';

const DUE_BATCH = 1000;
const GATE_BATCH = 100;

interface Offer {
  readonly lease: LeaseRenewal;
  readonly reporter: Reporter;
  readonly handover: Handover;
  /** The spans of the jobs that stay reserved. */
  readonly keeping: readonly Span[];
  readonly appetite: Appetite | undefined;
  /** The tokens that the worker knows it holds. Given after a failed exchange, which may have committed unseen. */
  readonly holding?: ReadonlySet<string> | undefined;
}

export interface Exchanged extends Claim {
  /** Milliseconds until a job may be runnable without any notice of it. */
  readonly dueIn: number;
  readonly ended: readonly AttemptRecord[];
}

/**
 * A worker's one transaction: it renews the lease, records what happened, frees what was waiting and claims more.
 * It gives undefined, and changes nothing, if the worker has lost its lease.
 */
export function* exchange(tx: Transaction, offer: Offer): Subplan<Exchanged | undefined> {
  const { keys } = tx;
  const { lease, handover, keeping, appetite, holding } = offer;
  const firstDue: RangeRead = { kind: 'range', ...inLane('work', keys.of('due')), limit: 1, peek: true };
  const [own, reported, [due], [dueGate], paused, reservations, lanes] = yield* tx.read([
    { kind: 'ids', ids: [keys.of('worker', lease.worker)] },
    tx.jobsRead([...new Set([...handover.news, ...handover.confirming].map(({ id }) => id))]),
    firstDue,
    dueSemaphoresRead(keys, 1),
    pausedRead(keys),
    reservationsRead(keys),
    { kind: 'lanes', ...within('work', keys.ready(appetite?.via)) },
  ]);
  if (!renewLease(tx, tx.parse<WorkerRecord>(own)[0], lease)) return undefined;

  tx.jobs(reported);
  const ended = yield* recordHandover(tx, handover, offer.reporter);
  for (const job of holding ? yield* heldBy(tx, lease.worker) : []) {
    if (!holding?.has(job.lease?.token as string)) recordOutcome(tx, job, { kind: 'returned' });
  }
  const semaphores = new Semaphores(tx);
  const jobDueAt = yield* takeDueJobs(tx, firstDue, due);
  const settleAt = yield* settleRuns(tx);
  yield* releaseSlots(semaphores);
  const gateDueAt = yield* wakeDueGates(semaphores, dueGate);

  const released = reservationsOf(handover.confirming).flatMap(({ spans }) => spans);
  const reserved = [...spansOfOthers(tx, reservations, lease.worker), ...keeping, ...released];
  const claimed: Claim = appetite
    ? yield* claim(semaphores, lease.worker, appetite, { lanes, paused: tx.parse<string>(paused), reserved })
    : { assignments: [], reserved: [], more: true, lookAt: Infinity };
  saveSpans(tx, lease.worker, [...keeping, ...(claimed.reserved[0]?.reservation.spans ?? [])]);
  semaphores.save();
  const ownDueAt = tx.changedJobs().reduce((soonest, { runAt = Infinity }) => Math.min(soonest, runAt), Infinity);
  // A job may have been queued inside a span while that hid it.
  const lookAt =
    released.length > 0 ? 0 : Math.min(claimed.lookAt, jobDueAt, ownDueAt, settleAt, gateDueAt, semaphores.dueAt());
  return { ...claimed, ended, dueIn: lookAt - tx.now };
}

/** Queues the jobs whose time has come, and takes up those that are unsettled. Gives the time to look again. */
function* takeDueJobs(tx: Transaction, firstDue: RangeRead, first: RecordContent | undefined): Subplan<number> {
  const dueAt = (record: RecordContent | undefined): number => {
    const job = record && toJob(record);
    return job && isUnsettled(job) ? 0 : (job?.runAt ?? Infinity);
  };
  if (dueAt(first) > tx.now) return dueAt(first);
  const future = firstDue.from + sortableTime(tx.now + 1);
  const [due, [next]] = yield* tx.read([
    { ...firstDue, to: future, limit: DUE_BATCH, peek: false },
    { ...firstDue, from: future },
  ]);
  for (const job of tx.jobs(due)) {
    if ((job.runAt ?? Infinity) <= tx.now) tx.save(requeue(job, job.runAt as number, tx.now), 'queued');
    else tx.save(job);
  }
  return due.length === DUE_BATCH ? tx.now : dueAt(next);
}

function* wakeDueGates(semaphores: Semaphores, first: RecordContent | undefined): Subplan<number> {
  const { tx } = semaphores;
  const dueAt = (record: RecordContent | undefined): number =>
    (record ? (JSON.parse(record.head) as Semaphore).dueAt : undefined) ?? Infinity;
  if (dueAt(first) > tx.now) return dueAt(first);
  const [records] = yield* tx.read([dueSemaphoresRead(tx.keys, GATE_BATCH + 1)]);
  const ids = records.slice(0, GATE_BATCH).flatMap((record) => (dueAt(record) <= tx.now ? record.id : []));
  yield* semaphores.load(ids);
  yield* unblock(semaphores, ids);
  return dueAt(records[ids.length]);
}

import type { AttemptRecord } from '../contracts/hooks.ts';
import type { RangeRead, RecordContent } from '../contracts/queue-store.ts';
import { settleRuns } from '../features/workflows/runs/after-end.ts';
import { isUnsettled, lineUp } from '../model/job-rules.ts';
import { type Appetite, type Claim, claim } from './claim.ts';
import { type Handover, type Reporter, recordHandover, recordOutcome } from './complete.ts';
import { heldBy, type LeaseTerms, renewLease, type WorkerNote } from './lease.ts';
import { settle, wake } from './limits/release.ts';
import { dueGatesRead, type Gate, Gates } from './limits/semaphores.ts';
import { pausedRead } from './queues.ts';
import { toJob } from './records/job-record.ts';
import { sortableTime } from './records/keys.ts';
import { inLane, within } from './records/ranges.ts';
import type { Ledger, Step } from './records/transaction.ts';
import { reservationsOf, reservationsRead, type Span, saveSpans, spansOfOthers } from './reservations.ts';

const DUE_BATCH = 1000;
const GATE_BATCH = 100;

interface Offer {
  readonly lease: LeaseTerms;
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
export function* exchange(ledger: Ledger, offer: Offer): Step<Exchanged | undefined> {
  const { keys } = ledger;
  const { lease, handover, keeping, appetite, holding } = offer;
  const firstDue: RangeRead = { kind: 'range', ...inLane('work', keys.of('due')), limit: 1, peek: true };
  const [own, reported, [due], [dueGate], paused, reservations, lanes] = yield* ledger.read([
    { kind: 'ids', ids: [keys.of('worker', lease.worker)] },
    ledger.jobsRead([...new Set([...handover.news, ...handover.confirming].map(({ id }) => id))]),
    firstDue,
    dueGatesRead(keys, 1),
    pausedRead(keys),
    reservationsRead(keys),
    { kind: 'lanes', ...within('work', keys.ready(appetite?.via)) },
  ]);
  if (!renewLease(ledger, ledger.notes<WorkerNote>(own)[0], lease)) return undefined;

  ledger.jobs(reported);
  const ended = yield* recordHandover(ledger, handover, offer.reporter);
  for (const job of holding ? yield* heldBy(ledger, lease.worker) : []) {
    if (!holding?.has(job.lease?.token as string)) recordOutcome(ledger, job, { kind: 'returned' });
  }
  const gates = new Gates(ledger);
  const jobDueAt = yield* takeDueJobs(ledger, firstDue, due);
  const settleAt = yield* settleRuns(ledger);
  yield* settle(gates);
  const gateDueAt = yield* wakeDueGates(gates, dueGate);

  const released = reservationsOf(handover.confirming).flatMap(({ spans }) => spans);
  const reserved = [...spansOfOthers(ledger, reservations, lease.worker), ...keeping, ...released];
  const claimed: Claim = appetite
    ? yield* claim(gates, lease.worker, appetite, { lanes, paused: ledger.notes<string>(paused), reserved })
    : { assignments: [], reserved: [], more: true, lookAt: Infinity };
  saveSpans(ledger, lease.worker, [...keeping, ...(claimed.reserved[0]?.reservation.spans ?? [])]);
  gates.save();
  const ownDueAt = ledger.changedJobs().reduce((soonest, { runAt = Infinity }) => Math.min(soonest, runAt), Infinity);
  // A job may have been queued inside a span while that hid it.
  const lookAt =
    released.length > 0 ? 0 : Math.min(claimed.lookAt, jobDueAt, ownDueAt, settleAt, gateDueAt, gates.dueAt());
  return { ...claimed, ended, dueIn: lookAt - ledger.now };
}

/** Queues the jobs whose time has come, and takes up those that are unsettled. Gives the time to look again. */
function* takeDueJobs(ledger: Ledger, firstDue: RangeRead, first: RecordContent | undefined): Step<number> {
  const dueAt = (record: RecordContent | undefined): number => {
    const job = record && toJob(record);
    return job && isUnsettled(job) ? 0 : (job?.runAt ?? Infinity);
  };
  if (dueAt(first) > ledger.now) return dueAt(first);
  const future = firstDue.from + sortableTime(ledger.now + 1);
  const [due, [next]] = yield* ledger.read([
    { ...firstDue, to: future, limit: DUE_BATCH, peek: false },
    { ...firstDue, from: future },
  ]);
  for (const job of ledger.jobs(due)) {
    if ((job.runAt ?? Infinity) <= ledger.now) ledger.save(lineUp(job, job.runAt as number, ledger.now), 'queued');
    else ledger.save(job);
  }
  return due.length === DUE_BATCH ? ledger.now : dueAt(next);
}

function* wakeDueGates(gates: Gates, first: RecordContent | undefined): Step<number> {
  const { ledger } = gates;
  const dueAt = (record: RecordContent | undefined): number =>
    (record ? (JSON.parse(record.head) as Gate).dueAt : undefined) ?? Infinity;
  if (dueAt(first) > ledger.now) return dueAt(first);
  const [records] = yield* ledger.read([dueGatesRead(ledger.keys, GATE_BATCH + 1)]);
  const ids = records.slice(0, GATE_BATCH).flatMap((record) => (dueAt(record) <= ledger.now ? record.id : []));
  yield* gates.load(ids);
  yield* wake(gates, ids);
  return dueAt(records[ids.length]);
}

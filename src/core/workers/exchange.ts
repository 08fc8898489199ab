import type { RangeRead, RecordContent } from '../contracts/queue-store.ts';
import { pausedRead } from '../jobs/queues.ts';
import { lineUp } from '../jobs/rules.ts';
import { toJob } from '../storage/job-record.ts';
import { inLane, sortableTime, within } from '../storage/keys.ts';
import type { Ledger, Step } from '../storage/ledger.ts';
import { type Appetite, type Claim, claim } from './claim.ts';
import { heldBy, type LeaseTerms, renewLease, type WorkerNote } from './lease.ts';
import { type News, recordNews, recordOutcome } from './record.ts';
import { confirm, type Reserved, reservationsRead, type Span, saveSpans, spansOfOthers } from './reservations.ts';

const DUE_BATCH = 1000;
const CONTENDED_PAUSE = 100;

export interface Offer {
  readonly lease: LeaseTerms;
  readonly news: readonly News[];
  /** The reserved jobs to mark as started, and the spans of those that stay reserved. */
  readonly confirming: readonly Reserved[];
  readonly keeping: readonly Span[];
  readonly logLines: number;
  readonly appetite: Appetite | undefined;
  /** The tokens that the worker knows it holds. Given after a failed exchange, which may have committed unseen. */
  readonly holding?: ReadonlySet<string> | undefined;
}

export interface Exchanged extends Claim {
  /** Milliseconds until a job may be runnable without any notice of it. */
  readonly dueIn: number;
}

/**
 * A worker's one transaction: it renews the lease, records what happened, queues what fell due and claims more.
 * It gives undefined, and changes nothing, if the worker has lost its lease.
 */
export function* exchange(ledger: Ledger, offer: Offer): Step<Exchanged | undefined> {
  const { keys } = ledger;
  const { lease, news, confirming, keeping, appetite, holding } = offer;
  const firstDue: RangeRead = { kind: 'range', ...inLane('work', keys.of('due')), limit: 1, peek: true };
  const [own, reported, due, paused, reservations, lanes] = yield* ledger.read([
    { kind: 'ids', ids: [keys.of('worker', lease.worker)] },
    ledger.jobsRead([...new Set([...news, ...confirming].map(({ id }) => id))]),
    firstDue,
    pausedRead(keys),
    reservationsRead(keys),
    { kind: 'lanes', ...within('work', keys.of('ready')) },
  ]);
  if (!renewLease(ledger, ledger.notes<WorkerNote>(own)[0], lease)) return undefined;

  ledger.jobs(reported);
  for (const reserved of confirming) confirm(ledger, lease.worker, reserved);
  yield* recordNews(ledger, news, offer.logLines);
  for (const job of holding ? yield* heldBy(ledger, lease.worker) : []) {
    if (!holding?.has(job.lease?.token as string)) recordOutcome(ledger, job, { kind: 'returned' });
  }
  const nextDueAt = yield* queueDueJobs(ledger, firstDue, due[0]);
  const released = [...new Set(confirming.map(({ reservation }) => reservation))].flatMap(({ spans }) => spans);
  const reserved = [...spansOfOthers(ledger, reservations, lease.worker), ...keeping, ...released];
  const claimed: Claim = appetite
    ? yield* claim(ledger, lease.worker, appetite, { lanes, paused: ledger.notes<string>(paused), reserved })
    : { assignments: [], reserved: [], more: true };
  saveSpans(ledger, lease.worker, [...keeping, ...(claimed.reserved[0]?.reservation.spans ?? [])]);
  // A job may have been queued inside a span while that hid it.
  const lookIn = released.length > 0 ? 0 : claimed.contended ? CONTENDED_PAUSE : Infinity;
  return { ...claimed, dueIn: Math.min(lookIn, (nextDueAt ?? Infinity) - ledger.now) };
}

/** Gives the time at which to look again. */
function* queueDueJobs(
  ledger: Ledger,
  firstDue: RangeRead,
  first: RecordContent | undefined,
): Step<number | undefined> {
  const dueAt = (record: RecordContent | undefined): number | undefined => record && toJob(record).runAt;
  if ((dueAt(first) ?? Infinity) > ledger.now) return dueAt(first);
  const future = firstDue.from + sortableTime(ledger.now + 1);
  const [due, [next]] = yield* ledger.read([
    { ...firstDue, to: future, limit: DUE_BATCH, peek: false },
    { ...firstDue, from: future },
  ]);
  for (const job of ledger.jobs(due)) ledger.save(lineUp(job, ledger.now, ledger.now), 'queued');
  return due.length === DUE_BATCH ? ledger.now : dueAt(next);
}

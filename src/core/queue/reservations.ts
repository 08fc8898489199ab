// Quick jobs that are claimed ahead are not rewritten. One note reserves the stretch of the line that holds them,
// and each is marked as started only when there is news of it, so most are written once where others take two.
import type { KeyRange, RangeRead, RecordContent } from '../contracts/queue-store.ts';
import { start } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import { versionOf } from '../model/job-rules.ts';
import type { Keys } from './records/keys.ts';
import { within } from './records/ranges.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** Keys of one ready lane, from the first inclusive to the second exclusive. */
export type Span = readonly [from: string, to: string];

/** What one claim reserved. */
export interface Reservation {
  readonly at: number;
  readonly spans: readonly Span[];
}

/** A reserved job, whose token is the version that it had when it was reserved. */
export interface Reserved {
  readonly id: string;
  readonly token: string;
  readonly keep: Job['taskKeep'];
  readonly reservation: Reservation;
}

export function reservationsOf(jobs: readonly Reserved[]): Reservation[] {
  return [...new Set(jobs.map(({ reservation }) => reservation))];
}

export function reservationsRead(keys: Keys): RangeRead {
  return { kind: 'range', ...within('id', keys.of('reserved')), limit: 1e6, peek: true };
}

/** The spans of other workers, in the answer to `reservationsRead`. */
export function spansOfOthers(tx: Transaction, records: readonly RecordContent[], worker: string): Span[] {
  const own = tx.keys.of('reserved', worker);
  return tx
    .parse<Span[]>(records)
    .filter((_, index) => records[index]?.id !== own)
    .flat();
}

/** Replaces the worker's spans. The ledger must have seen the answer to `reservationsRead`. */
export function saveSpans(tx: Transaction, worker: string, spans: readonly Span[]): void {
  const id = tx.keys.of('reserved', worker);
  if (spans.length > 0) tx.saveRecord(id, spans);
  else if (tx.hasRecord(id)) tx.removeRecord(id);
}

/** What is left of a range without the spans. */
export function gapsIn({ index, from, to }: KeyRange, spans: readonly Span[]): KeyRange[] {
  const gaps: KeyRange[] = [];
  let next = from;
  for (const [start, end] of spans.filter(([start]) => start >= from && start < to).sort()) {
    if (start > next) gaps.push({ index, from: next, to: start });
    if (end > next) next = end;
  }
  return [...gaps, { index, from: next, to }];
}

/** Marks a loaded job as started, unless it has changed since it was reserved. */
export function confirm(tx: Transaction, worker: string, { id, token, keep, reservation }: Reserved): void {
  const job = tx.job(id);
  if (!job || versionOf(job) !== token) return;
  tx.save(start(job, worker, { interruptible: true, keep }, reservation.at), 'started');
}

/** Ends a departed worker's reservations, and gives the jobs that it may have been running. */
export function* endReservations(tx: Transaction, worker: string): Subplan<Job[]> {
  const spans = yield* tx.loadRecord<Span[]>(tx.keys.of('reserved', worker));
  if (!spans) return [];
  saveSpans(tx, worker, []);
  const reads = spans.map(
    ([from, to]) => ({ kind: 'range', index: 'work', from, to, limit: 1e6, peek: true }) as const,
  );
  const seen = new Map(tx.jobs((yield* tx.read(reads)).flat()).map((job) => [job.id, job.revision]));
  return (yield* tx.load([...seen.keys()])).filter((job) => job.revision === seen.get(job.id));
}

// Results and signals wait in a run's inbox, by time, until the run takes them into its journal.

import { pack, unpack } from '../../../base/codec/message-pack.ts';
import { sortable } from '../../../base/ids.ts';
import type { RangeRead, RecordContent } from '../../../contracts/queue-store.ts';
import type { ParentCall, Run } from '../../../model/fields/workflow.ts';
import { amend, isFinal, type Job, MARK, withValue } from '../../../model/job.ts';
import { requeue } from '../../../model/job-rules.ts';
import { JobStateError } from '../../../model/job-state-error.ts';
import { type Keys, segment, sortableTime } from '../../../queue/records/keys.ts';
import { countWithin, inLane, peekAt, READ_BYTES } from '../../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { type Ended, hasFailed, type Signal } from '../journal/entries.ts';

type Address = Pick<ParentCall, 'first' | 'epoch'>;

function inboxRead(keys: Keys, job: Job, limit: number): RangeRead {
  return peekAt(inLane('id', keys.of('inbox', job.order)), limit);
}

/** The first messages, up to a number and about a size, and whether there may be more. */
export function* readInbox(
  tx: Transaction,
  job: Job,
  limit: number,
  bytes = READ_BYTES,
): Subplan<[records: RecordContent[], more: boolean]> {
  if (!job.hasInbox) return [[], false];
  const [found] = yield* tx.read([{ ...inboxRead(tx.keys, job, limit), bytes }]);
  const sizeOf = ({ body }: RecordContent): number => body?.length ?? 0;
  const records = found.slice(0, countWithin(found, sizeOf, bytes));
  return [records, records.length === limit || records.reduce((sum, record) => sum + sizeOf(record), 0) >= bytes];
}

/** Stores the message and wakes the job, which the caller has locked. */
export function addToInbox(tx: Transaction, id: string, message: Ended | Signal, address?: Address): void {
  const job = tx.job(id) as Job;
  const place = `${tx.keys.of('inbox', job.order)}|${sortableTime(message.time)}${tx.order.next(tx.now)}`;
  tx.saveRecord(place, address ? { first: address.first, epoch: address.epoch } : {}, { body: pack(message) });
  if (job.state === 'waiting') tx.save(amend(requeue(job, tx.now, tx.now), { hasInbox: true }), 'queued');
  else if (!job.hasInbox) tx.save(amend(job, { hasInbox: true }));
}

/** Saves a run that continues as new, with the signals that it took in and did not use ahead of all that came since. */
export function putBackSignals(tx: Transaction, job: Job, signals: readonly Signal[]): void {
  // "!" sorts before any time, and a later round before an earlier one, whose leftovers may still be there.
  const round = `${tx.keys.of('inbox', job.order)}|!${sortable(Number.MAX_SAFE_INTEGER - (job.run as Run).first, 11)}`;
  for (const [at, signal] of signals.entries()) tx.saveRecord(round + sortable(at, 6), {}, { body: pack(signal) });
  tx.save(signals.length > 0 ? amend(job, { hasInbox: true }) : job);
}

/** Gives nothing for a result that was meant for an earlier journal, or for a failure from before a retry. */
export function readMessage({ head, body }: RecordContent, run: Address): Ended | Signal | undefined {
  const [address, message]: [Address, Ended | Signal] = [JSON.parse(head), unpack(body as Uint8Array)];
  const current =
    message.type === 'signal' || (address.first === run.first && (address.epoch === run.epoch || !hasFailed(message)));
  return current ? message : undefined;
}

export function* sendSignal(tx: Transaction, id: string, name: string, value: Uint8Array, signalId?: string): Subplan {
  const job = yield* tx.loadOne(id);
  const { state, sending } = job;
  // A repeat is answered even after the run has ended, which the first may have brought about.
  if (signalId && !(yield* isFirstWithId(tx, job, signalId))) return;
  if (sending) throw new JobStateError(id, 'runs on a server. Send the signal there, with remote.job(id).send().');
  if (isFinal(state)) throw new JobStateError(id, `has already ended, so it cannot take the signal "${name}".`);
  // The signal goes after the last message even if the clock has been put back since that came.
  const [[last]] = job.hasInbox ? yield* tx.read([{ ...inboxRead(tx.keys, job, 1), reverse: true }]) : [[]];
  const [, lastTime = '0', lastOrder] = /\|(\w{10})(\w+)$/.exec(last?.id ?? '') ?? [];
  if (lastOrder) tx.order.keepAfter(lastOrder);
  addToInbox(tx, id, { type: 'signal', name, time: Math.max(tx.now, Number.parseInt(lastTime, 36)), value });
}

/** The id is kept for as long as the job is, which its value `signalIds` says. */
function* isFirstWithId(tx: Transaction, job: Job, signalId: string): Subplan<boolean> {
  const id = `${tx.keys.of('signal', job.order)}|${segment(signalId)}`;
  if (yield* tx.loadRecord(id)) return false;
  tx.saveRecord(id, true);
  if (!job.values.signalIds) tx.save(withValue(job, 'signalIds', MARK));
  return true;
}

/** Deletes up to `limit` of the ids of a job's signals. Gives true if there may be more. */
export function* forgetSignalIds(tx: Transaction, job: Job, limit: number): Subplan<boolean> {
  if (!job.values.signalIds) return false;
  const [records] = yield* tx.read([peekAt(inLane('id', tx.keys.of('signal', job.order)), limit)]);
  for (const { id } of records) tx.removeRecord(id);
  return records.length === limit;
}

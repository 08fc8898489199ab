// Results and signals wait in a run's inbox, by time, until the run takes them into its journal.
import { pack, unpack } from '../../../base/codec/message-pack.ts';
import type { RangeRead, RecordContent } from '../../../contracts/queue-store.ts';
import { amend, isFinal, type Job, type Owner } from '../../../model/job.ts';
import { lineUp } from '../../../model/job-rules.ts';
import { JobStateError } from '../../../model/job-state-error.ts';
import { existing } from '../../../queue/cancel.ts';
import { type Keys, sortableTime } from '../../../queue/records/keys.ts';
import { inLane } from '../../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../../queue/records/transaction.ts';
import { type Ended, hasFailed, type Signal } from '../journal/entries.ts';

type Address = Pick<Owner, 'first' | 'epoch'>;

export function inboxRead(keys: Keys, job: Job, limit: number): RangeRead {
  return { kind: 'range', ...inLane('id', keys.of('inbox', job.order)), limit, peek: true };
}

/** Files the letter and wakes the job, which the caller has locked. */
export function post(ledger: Ledger, id: string, letter: Ended | Signal, address?: Address): void {
  const job = ledger.job(id) as Job;
  const place = `${ledger.keys.of('inbox', job.order)}|${sortableTime(letter.time)}${ledger.nextOrder()}`;
  ledger.saveNote(place, address ? { first: address.first, epoch: address.epoch } : {}, { body: pack(letter) });
  if (job.state === 'waiting') ledger.save(amend(lineUp(job, ledger.now, ledger.now), { mail: true }), 'queued');
  else if (!job.mail) ledger.save(amend(job, { mail: true }));
}

/** Gives nothing for a result that was meant for an earlier journal, or for a failure from before a retry. */
export function openLetter({ head, body }: RecordContent, run: Address): Ended | Signal | undefined {
  const [address, letter]: [Address, Ended | Signal] = [JSON.parse(head), unpack(body as Uint8Array)];
  const current =
    letter.type === 'signal' || (address.first === run.first && (address.epoch === run.epoch || !hasFailed(letter)));
  return current ? letter : undefined;
}

export function* sendSignal(ledger: Ledger, id: string, name: string, value: Uint8Array): Step {
  const { state, sending } = yield* existing(ledger, id);
  if (sending) throw new JobStateError(id, 'runs on a server. Send the signal there, with remote.job(id).send().');
  if (isFinal(state)) throw new JobStateError(id, `is ${state}, so it cannot take the signal "${name}".`);
  post(ledger, id, { type: 'signal', name, time: ledger.now, value });
}

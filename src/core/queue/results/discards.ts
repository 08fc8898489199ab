// The commit that removes a job leaves a note, and its results go after that. A crash in between loses neither.
import type { RangeRead } from '../../contracts/queue-store.ts';
import type { Job } from '../../model/job.ts';
import type { Database } from '../records/database.ts';
import { within } from '../records/ranges.ts';
import type { Ledger } from '../records/transaction.ts';
import { resultKey } from './result-keys.ts';

const BATCH = 500;

export function discardResults(ledger: Ledger, job: Job): void {
  ledger.saveNote(ledger.keys.of('discard', job.order), resultKey(ledger.keys, job.id, job.order));
}

export async function deleteDiscardedResults(database: Database): Promise<void> {
  const read: RangeRead = { kind: 'range', ...within('id', database.keys.of('discard')), limit: BATCH, peek: true };
  const [notes] = await database.query((ledger) => ledger.read([read]));
  if (notes.length === 0) return;
  for (const { head } of notes) await database.results?.delete(JSON.parse(head));
  await database.transact(function* (ledger) {
    yield* ledger.read([]);
    for (const { id } of notes) ledger.removeNote(id);
  });
  if (notes.length === BATCH) await deleteDiscardedResults(database);
}

import type { Database } from '../records/database.ts';
import { peekAt, within } from '../records/ranges.ts';

const BATCH = 500;

export async function deleteDiscardedResults(database: Database): Promise<void> {
  const read = peekAt(within('id', database.keys.of('discard')), BATCH);
  const [records] = await database.query((tx) => tx.read([read]));
  if (records.length === 0) return;
  for (const { head } of records) await database.results?.delete(JSON.parse(head));
  await database.transact(function* (tx) {
    yield* tx.read([]);
    for (const { id } of records) tx.removeRecord(id);
  });
  if (records.length === BATCH) await deleteDiscardedResults(database);
}

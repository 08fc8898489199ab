import type { QueueClient } from '../../queue/client.ts';
import { readWorkers, type StoredWorker } from '../../queue/describe-workers.ts';

export type LiveWorker = StoredWorker;

/** A closed tab's worker keeps its record until another worker removes it, so the store's `presence` is asked too. */
export async function liveWorkers(client: QueueClient): Promise<LiveWorker[]> {
  const { presence } = client.database.store;
  const workers = await client.query(readWorkers);
  const states = await Promise.all(workers.map(({ id, present }) => (present && presence?.check(id)) ?? 'present'));
  return workers.filter((_, at) => states[at] === 'present');
}

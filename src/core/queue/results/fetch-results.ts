import { hasCode, SerializationError } from '../../base/errors.ts';
import type { RecordContent } from '../../contracts/queue-store.ts';
import type { ResultBackend } from '../../contracts/result-backend.ts';
import { IN_BACKEND } from '../records/keys.ts';

/** Reads results from the backend, in the form of the records that a store would give. */
export async function fetchResults(ids: string[], backend: ResultBackend | undefined): Promise<RecordContent[]> {
  const fetch = async (id: string): Promise<RecordContent> => {
    const [, key, token] = id.split(IN_BACKEND) as [string, string, string];
    const found = await backend?.get(key, token).catch((error) => {
      if (hasCode(error, 'STORE_DAMAGED')) return unreadable(error);
      throw error;
    });
    const problem = 'The job\'s result is not here. Give createApp() the "results" that its worker had.';
    return { id, head: '', body: found ?? unreadable(new SerializationError(problem)) };
  };
  const records: RecordContent[] = [];
  // A few at a time, since each may hold a file or a connection open.
  while (ids.length > 0) records.push(...(await Promise.all(ids.splice(0, 32).map(fetch))));
  return records;
}

/** Stands in for a value that could not be fetched, so that only those who decode it meet the fault. */
function unreadable(fault: unknown): Uint8Array {
  return Object.assign(new Uint8Array(), { fault });
}

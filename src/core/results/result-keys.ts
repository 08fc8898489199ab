import { unreadable } from '../codec/codec.ts';
import type { Read, RecordContent, Reply } from '../contracts/queue-store.ts';
import type { ResultBackend } from '../contracts/result-backend.ts';
import { hasCode, SerializationError } from '../errors.ts';
import type { Job, Value } from '../jobs/job.ts';
import { orderIn } from '../jobs/rules.ts';
import type { Keys } from '../storage/keys.ts';

// A job refers to a result in a backend as it does to a large value, by an id. No record's id starts like this.
const ELSEWHERE = '>';

/** What a backend knows the job by. */
export function resultKey(keys: Keys, id: string, orderOrToken: string): string {
  return `${keys.job(id)}|${orderIn(orderOrToken)}`;
}

export function resultElsewhere(key: string, token: string, result: Uint8Array): Value {
  return [ELSEWHERE + key + ELSEWHERE + token, result.length];
}

export function hasResultElsewhere({ values: { result } }: Job): boolean {
  return Array.isArray(result) && result[0].startsWith(ELSEWHERE);
}

/** Adds to a store's reply the results that were asked for and that it cannot have. */
export async function addResults(reads: readonly Read[], { answers }: Reply, backend?: ResultBackend): Promise<void> {
  const ids = reads[0]?.kind === 'ids' ? reads[0].ids.filter((id) => id.startsWith(ELSEWHERE)) : [];
  const fetch = async (id: string): Promise<void> => {
    const [, key, token] = id.split(ELSEWHERE) as [string, string, string];
    const found = await backend?.get(key, token).catch((error) => {
      if (hasCode(error, 'STORE_DAMAGED')) return unreadable(error);
      throw error;
    });
    const advice = 'Give createApp() the "results" that its worker had.';
    const body = found ?? unreadable(new SerializationError(`The job's result is not here. ${advice}`));
    (answers[0] as RecordContent[]).push({ id, head: '', body });
  };
  // A few at a time, since each may hold a file or a connection open.
  while (ids.length > 0) await Promise.all(ids.splice(0, 32).map(fetch));
}

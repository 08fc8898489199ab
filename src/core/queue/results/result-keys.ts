import type { Job, Value } from '../../model/job.ts';
import { orderIn } from '../../model/job-rules.ts';
import { IN_BACKEND, type Keys } from '../records/keys.ts';

/** The key under which a result backend knows the job. */
export function resultKey(keys: Keys, id: string, orderOrToken: string): string {
  return `${keys.job(id)}|${orderIn(orderOrToken)}`;
}

export function resultInBackend(key: string, token: string, result: Uint8Array): Value {
  return [IN_BACKEND + key + IN_BACKEND + token, result.length];
}

export function hasResultInBackend({ values: { result } }: Job): boolean {
  return Array.isArray(result) && result[0].startsWith(IN_BACKEND);
}

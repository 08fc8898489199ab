import type { Job, Value } from '../../model/job.ts';
import { orderIn } from '../../model/job-rules.ts';
import { ELSEWHERE, type Keys } from '../records/keys.ts';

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

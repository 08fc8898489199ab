import { isA } from '../base/kinds.ts';
import type { Job, Value, ValueName } from './job.ts';
import { amend } from './job.ts';

export function withValue(job: Job, name: ValueName, value: Value | undefined): Job {
  return amend(job, { values: Object.assign({}, job.values, { [name]: value }) });
}

export function sizeOf(value: Value | undefined): number {
  return isA(value, 'Uint8Array') ? value.length : (value?.[1] ?? 0);
}

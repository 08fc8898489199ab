// A job with a large input keeps a copy of the fields by which its limits count, so that a claim need not read the input.

import { pack, unpack } from '../../base/codec/message-pack.ts';
import { storedField } from '../../base/codec/stored-field.ts';
import type { Job, Value } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { SUBJECT } from '../../model/task-spec.ts';
import { LARGEST_INLINE_VALUE } from '../records/job-record.ts';
import type { ValueReader } from '../records/transaction.ts';

export function packLimitKeys({ input, limitedBy }: JobRequest): Uint8Array | undefined {
  if (!limitedBy?.length || !input || input.length <= LARGEST_INLINE_VALUE) return undefined;
  const keys = pack(limitedBy.map((path) => [path, storedField(input, path)]));
  return keys.length <= LARGEST_INLINE_VALUE ? keys : undefined;
}

/** By path. A run that has continued as new has another input than the one that they are from. */
function storedLimitKeys({ values: { limitKeys }, run }: Job): Map<string, string> {
  return new Map(limitKeys && !run?.first && !run?.begin ? unpack<[string, string][]>(limitKeys as Uint8Array) : []);
}

/** The job's input, if its keys at these paths cannot be had without it. */
export function inputForKeys(job: Job, paths: readonly (string | undefined)[]): Value | undefined {
  const keys = storedLimitKeys(job);
  return paths.some((by) => by && by !== SUBJECT && !keys.has(by)) ? job.values.input : undefined;
}

/** `bytesOf` must have read `inputForKeys`. Gives '' if the job has no such field, or no subject. */
export function keyAt(job: Job, path: string, bytesOf: ValueReader): string {
  // A subject has the form of a field that holds it, so that tasks which share a limit may use either.
  if (path === SUBJECT) return JSON.stringify(job.subject) ?? '';
  return storedLimitKeys(job).get(path) ?? storedField(bytesOf(job.values.input), path);
}

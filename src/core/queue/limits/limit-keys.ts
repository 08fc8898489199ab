// A job with a large input keeps a copy of the fields by which its limits count, so that a claim need not read the input.

import { pack, unpack } from '../../base/codec/message-pack.ts';
import { storedField } from '../../base/codec/stored-field.ts';
import type { Job } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { LARGEST_INLINE_VALUE } from '../records/job-record.ts';

export function packLimitKeys({ input, limitedBy }: JobRequest): Uint8Array | undefined {
  if (!limitedBy?.length || !input || input.length <= LARGEST_INLINE_VALUE) return undefined;
  const keys = pack(limitedBy.map((path) => [path, storedField(input, path)]));
  return keys.length <= LARGEST_INLINE_VALUE ? keys : undefined;
}

/** By path. A run that has continued as new has another input than the one that they are from. */
export function storedLimitKeys({ values: { limitKeys }, run }: Job): Map<string, string> {
  return new Map(limitKeys && !run?.first && !run?.begin ? unpack<[string, string][]>(limitKeys as Uint8Array) : []);
}

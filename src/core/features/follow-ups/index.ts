// `onFailure` and `onSuccess`. A job carries them as values from its start, so any worker can follow up on its end.

import { encode } from '../../base/codec/codec.ts';
import { compose } from '../../base/codec/compose.ts';
import { unpack } from '../../base/codec/message-pack.ts';
import { newId } from '../../base/ids.ts';
import { defaultLimits } from '../../base/options/limits.ts';
import { amend, type Job, sizeOf, type Value } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { followUpOf } from '../../model/job-rules.ts';
import { enqueueAll } from '../../queue/enqueue.ts';
import { countWithin } from '../../queue/records/ranges.ts';
import { together } from '../../queue/records/together.ts';
import type { Subplan, Transaction, ValueReader } from '../../queue/records/transaction.ts';

/** This feature's part of `FeaturePoints.afterEnd`. Jobs whose values are more than one read takes stay unsettled. */
export function* afterEnd(tx: Transaction, ended: readonly Job[]): Subplan<number> {
  const bytesToRead = (job: Job): number =>
    valuesFor(job).reduce((sum, one) => sum + (Array.isArray(one) ? sizeOf(one) : 0), 0);
  const jobs = ended.slice(0, countWithin(ended, bytesToRead));
  const bytesOf = yield* tx.values(jobs.flatMap(valuesFor));
  yield* together(jobs.map((job) => enqueueAll(tx, [requestFor(job, bytesOf)], job)));
  for (const job of jobs)
    tx.save(amend(job, { values: { ...job.values, onFailure: undefined, onSuccess: undefined } }));
  return jobs.length < ended.length ? tx.now : Infinity;
}

function valuesFor(job: Job): (Value | undefined)[] {
  const { state, values, attempts } = job;
  const outcome = state === 'failed' ? values[`error${attempts.at(-1)?.[0] as number}`] : values.result;
  return [followUpOf(job), values.input, values.meta, outcome];
}

function requestFor(job: Job, bytesOf: ValueReader): JobRequest {
  const [followUp, input, meta, outcome] = valuesFor(job).map(bytesOf);
  const request = unpack<JobRequest>(followUp as Uint8Array);
  const [id, task] = [job.id, job.task].map(
    (text) => encode(text, { action: '', root: '' }, defaultLimits) as Uint8Array,
  );
  const fields = { id, task, input, [job.state === 'failed' ? 'error' : 'result']: outcome };
  // The request's own input has the fields that `partial` bound.
  return { ...request, id: newId(), input: compose(fields, request.input), meta };
}

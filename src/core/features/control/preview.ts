import type { BulkFilter, Jobs } from '../../contracts/job.ts';
import type { Verb } from './calls.ts';

export interface Preview {
  readonly count: number;
  /** The same filter, without the jobs that are made from now on. */
  readonly filter: BulkFilter;
}

/** For asking a person first. What they agree to must not grow while they read the question. */
export async function preview(jobs: Jobs, verb: Verb, given: BulkFilter, signal?: AbortSignal): Promise<Preview> {
  const { all: _all, ids, ...fields } = given;
  const [newest] = ids ? [] : (await jobs.list({ ...fields, limit: 1, values: false })).jobs;
  const filter = newest ? { ...given, until: newest.createdAt + 1 } : given;
  return { count: await jobs[verb](filter, { dryRun: true, signal }), filter };
}

import { hasCode } from '../../base/errors.ts';
import type { Job } from '../../model/job.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { retryJob } from '../../queue/manual-retry.ts';
import { isMatch, type Scan, scanBatch } from '../../queue/queries/scan.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { type BatchRequest, type BatchResult, STATES_FOR, type Verb } from './calls.ts';
import { BATCH, type Control, deleteJobs } from './delete.ts';

/** What a server lets its caller do. An app may do anything. */
export interface Rights extends Pick<Scan, 'showsTags'> {
  mayChange?(job: Job): boolean;
  mayDeleteDescendant?(job: Job): boolean;
  /** Calls `write` if these jobs may wait again. */
  admit?(jobs: readonly Job[], write: () => Promise<number>): Promise<number>;
}

/** Changes the next batch of the jobs that match. Each job is checked again under its lock. */
export async function changeBatch(
  control: Control,
  verb: Verb,
  { filter: { state, ids, ...fields }, cursor, dryRun, from, force }: BatchRequest,
  { mayChange = () => true, mayDeleteDescendant = () => true, admit = (_, write) => write(), ...rest }: Rights = {},
): Promise<BatchResult> {
  const { client } = control;
  const states = STATES_FOR[verb].filter((one) => state?.includes(one) ?? true);
  const scan = { ...fields, ...rest, states, limit: BATCH };
  const named = ids && new Set(ids);
  const accepts = (job: Job): boolean => isMatch(job, scan) && (named?.has(job.id) ?? true) && mayChange(job);
  const [found, next] = await client.query((tx) => (ids ? byIds(tx, ids) : nextBatch(tx, scan, cursor)));
  const jobs = found.filter(accepts);
  if (dryRun || jobs.length === 0) return { changed: jobs.length, cursor: next };

  function* change(tx: Transaction): Subplan<number> {
    const locked = (yield* tx.load(jobs.map(({ id }) => id))).filter(accepts);
    return verb === 'retry'
      ? yield* retryAll(tx, locked, !!from)
      : locked.filter((job) => cancelJob(tx, job, force)).length;
  }
  const ways = {
    retry: () => admit(jobs, () => client.transact(change)),
    cancel: () => client.transact(change),
    delete: () => deleteJobs(control, jobs, { accepts, reaches: mayDeleteDescendant, counts: accepts }),
  };
  return { changed: await ways[verb](), cursor: next };
}

function* byIds(tx: Transaction, ids: readonly string[]): Subplan<[Job[]]> {
  return [yield* tx.load(ids)];
}

/**
 * Oldest first, so that a group is retried in its order and a workflow is cancelled before its calls. The cursor also
 * holds the newest job that there was at the start, so that a busy producer cannot keep it going.
 */
function* nextBatch(tx: Transaction, scan: Scan, cursor: string | undefined): Subplan<[Job[], cursor?: string]> {
  const [after, newest = (yield* scanBatch(tx, { ...scan, limit: 1 }))[0]?.order] = cursor?.split('-') ?? [];
  if (!newest) return [[]];
  const jobs = yield* scanBatch(tx, { ...scan, after, before: `${newest}!`, oldestFirst: true });
  return jobs.length < BATCH ? [jobs] : [jobs, `${jobs.at(-1)?.order}-${newest}`];
}

/** It passes over those that `job.retry()` would refuse. */
function* retryAll(tx: Transaction, jobs: readonly Job[], afresh: boolean): Subplan<number> {
  // One read of all the unique keys saves a round trip for each.
  yield* tx.read([{ kind: 'ids', ids: [...new Set(jobs.flatMap(({ unique }) => unique ?? []))] }]);
  const takenKeys = new Set<string | undefined>();
  let count = 0;
  for (const { id, unique } of jobs) {
    if (unique && takenKeys.has(unique)) continue;
    try {
      yield* retryJob(tx, id, afresh);
      takenKeys.add(unique);
      count++;
    } catch (error) {
      if (!hasCode(error, 'JOB_STATE')) throw error;
    }
  }
  return count;
}

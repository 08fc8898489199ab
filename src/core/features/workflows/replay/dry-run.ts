import { decode } from '../../../base/codec/codec.ts';
import { hasCode } from '../../../base/errors.ts';
import type { Limits } from '../../../base/options/limits.ts';
import type { JobContext } from '../../../contracts/task.ts';
import { claimedRun } from '../../../model/fields/workflow.ts';
import type { Job } from '../../../model/job.ts';
import { versionOf } from '../../../model/job-rules.ts';
import type { Definition } from '../../../model/tasks/definition.ts';
import type { Assignment } from '../../../queue/assignment.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { jobLog } from '../../../worker/attempts/context.ts';
import type { Page } from '../journal/entries.ts';
import type { Program } from '../program/operations.ts';
import { readJournal } from '../runs/pages.ts';
import { Instance } from './instance.ts';
import { replayWithUntakenPatches } from './untaken-patches.ts';

/** All that a replay needs from the store. */
interface StoredRun {
  readonly job: Job;
  readonly pages: readonly Page[];
  readonly input: Uint8Array | undefined;
  readonly meta: Uint8Array | undefined;
}

export function* readRun(tx: Transaction, job: Job): Subplan<StoredRun> {
  const { input, meta } = job.values;
  const bytesOf = yield* tx.values([input, meta]);
  // A run that is about to start afresh will not replay its journal.
  const pages = job.run?.begin === 'afresh' ? [] : yield* readJournal(tx, job, true);
  return { job, pages, input: bytesOf(input), meta: bytesOf(meta) };
}

/** Replays a run as a worker would, and throws what that would. With no driver, no step runs and nothing is stored. */
export async function dryRun(
  definition: Definition & { program: Program },
  stored: StoredRun,
  limits: Limits,
): Promise<void> {
  const { id, subject, parent, root = id, run, overrides } = stored.job;
  const token = versionOf(stored.job);
  const assignment = { id, token, run: claimedRun(run, Date.now()), parallelism: overrides?.parallelism };
  const context = { id, subject, parent, root, meta: decode(stored.meta) ?? {}, log: jobLog(() => {}), progress() {} };
  const instance = new Instance(
    definition,
    definition.program,
    assignment as Assignment,
    context as unknown as JobContext,
    limits,
  );
  const replay = async (one: Instance): Promise<void> =>
    one.advance(stored.pages, true, await one.inputFrom(stored.input));
  await replay(instance).catch(async (error) => {
    const without = (untaken: ReadonlySet<string>): Promise<void> =>
      replay(instance.without(untaken, assignment as Assignment));
    if (!hasCode(error, 'NONDETERMINISM') || !(await replayWithUntakenPatches(instance, without))) throw error;
  });
}

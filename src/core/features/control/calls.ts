// What an app and a client share of the calls that change jobs: the checks, and the loop over batches.

import { UsageError } from '../../base/errors.ts';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  anything,
  aSignal,
  type Check,
  type Checked,
  checkOptions,
  checkThat,
  listOf,
  oneOf,
} from '../../base/options/check-options.ts';
import { anInstant } from '../../base/options/duration.ts';
import { JOB_STATES, type JobState } from '../../contracts/job-state.ts';
import { jobChecks } from '../../model/tasks/definition.ts';
import { filterChecks } from '../../queue/queries/lists.ts';

export const MOST_IDS = 1000;

export type Verb = 'retry' | 'cancel' | 'delete';

export const STATES_FOR: Record<Verb, readonly JobState[]> = {
  retry: ['failed', 'cancelled'],
  cancel: ['scheduled', 'queued', 'running', 'waiting'],
  delete: JOB_STATES,
};

export interface Changes {
  readonly input?: Uint8Array | undefined;
  readonly priority?: number | undefined;
  readonly at?: number | undefined;
}

export const changeChecks = { input: anything, priority: jobChecks.priority, at: anInstant };

export function checkChanges(given: unknown): Checked<typeof changeChecks> {
  const changes = checkOptions(given, 'update()', changeChecks);
  if (Object.keys(changes).length > 0) return changes;
  throw new UsageError('update() needs something to change: "input", "priority" or "at".');
}

const fewEnough = checkThat(`an array of at most ${MOST_IDS}`, (value) => Object(value).length <= MOST_IDS);
const someIds: Check<string[]> = (value, label) => listOf(aName())(fewEnough(value, label), label);
const bulkFilterChecks = { ...filterChecks, ids: someIds, all: checkThat<true>('true', (value) => value === true) };

export type Filter = Checked<typeof bulkFilterChecks>;

/** Unlike that of a list, it takes no field that is undefined, and is never empty by accident. */
export function checkFilter(given: unknown, verb: Verb): Filter {
  const owner = `the filter of jobs.${verb}()`;
  const fields = Object.entries(anObject(given, `The filter of jobs.${verb}()`));
  const filter = checkOptions(given, owner, bulkFilterChecks);
  const [unset] = fields.find(([, value]) => value === undefined) ?? [];
  if (unset)
    throw new UsageError(`"${unset}" is undefined in ${owner}, which would then match more jobs. Give it a value.`);
  if (fields.length === 0) throw new UsageError(`Nothing narrows ${owner}. To ${verb} all jobs, give { all: true }.`);
  return filter;
}

/** The options that reach a batch. */
export const batchChecks = {
  retry: { dryRun: aBoolean, from: oneOf(['start']) },
  cancel: { dryRun: aBoolean, force: aBoolean },
  delete: { dryRun: aBoolean },
};

export interface BatchRequest {
  readonly filter: Filter;
  readonly cursor?: string | undefined;
  readonly dryRun?: boolean | undefined;
  readonly from?: 'start' | undefined;
  readonly force?: boolean | undefined;
}

export interface BatchResult {
  readonly changed: number;
  /** Undefined after the last batch. */
  readonly cursor?: string | undefined;
}

/** `jobs.retry`, `jobs.cancel` and `jobs.delete`. */
export async function inBatches(
  verb: Verb,
  given: unknown,
  options: unknown,
  run: (request: BatchRequest, signal: AbortSignal | undefined) => Promise<BatchResult>,
): Promise<number> {
  const filter = checkFilter(given, verb);
  const checks = { ...batchChecks[verb], signal: aSignal, onProgress: aFunction as Check<(changed: number) => void> };
  const { signal, onProgress, ...rest } = checkOptions(options, `jobs.${verb}()`, checks);
  let total = 0;
  let cursor: string | undefined;
  do {
    signal?.throwIfAborted();
    const result = await run({ ...rest, filter, cursor }, signal);
    total += result.changed;
    cursor = result.cursor;
    onProgress?.(total);
  } while (cursor);
  return total;
}

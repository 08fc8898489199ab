import { aBoolean, aFunction, type Check, type Checked, checkOptions } from '../../base/options/check-options.ts';
import type { PendingOptions } from '../../contracts/job.ts';
import type { JobState } from '../../contracts/job-state.ts';
import { filterChecks } from '../../queue/queries/lists.ts';

const UNFINISHED: readonly JobState[] = ['scheduled', 'queued', 'running', 'waiting'];

const { state: _state, ...pendingChecks } = filterChecks;
const optionChecks = { failed: aBoolean, refresh: aFunction as Check<PendingOptions['refresh']> };

export interface PendingQuery extends Pick<PendingOptions, 'refresh'> {
  readonly filter: Checked<typeof pendingChecks>;
  readonly states: readonly JobState[];
}

export function checkPending(given: unknown, options: unknown): PendingQuery {
  const filter = checkOptions(given, 'the filter of jobs.pending$()', pendingChecks);
  const { failed, refresh } = checkOptions(options, 'jobs.pending$()', optionChecks);
  return { filter, refresh, states: failed ? [...UNFINISHED, 'failed'] : UNFINISHED };
}

import {
  aBoolean,
  aName,
  anInteger,
  type Check,
  checkOptions,
  checkThat,
  listOf,
  oneOf,
} from '../../base/options/check-options.ts';
import { anInstant } from '../../base/options/duration.ts';
import type { JobCounts, JobPage } from '../../contracts/job.ts';
import { JOB_STATES, type JobState } from '../../contracts/job-state.ts';
import type { PlanBody } from '../records/database.ts';
import type { Subplan, Transaction } from '../records/transaction.ts';
import { shownVersionOf, withBlockers } from './blockers.ts';
import { scanJobs } from './scan.ts';
import { countJobs } from './select.ts';
import { SHOWN, snapshotsOf, type ValueCache } from './snapshots.ts';

const aState = oneOf(JOB_STATES);
const someStates: Check<JobState[]> = (value, label) =>
  Array.isArray(value) ? [...new Set(listOf(aState)(value, label))] : [aState(value, label)];

const countChecks = { task: aName(), queue: aName(), subject: aName() };
export const filterChecks = {
  ...countChecks,
  state: someStates,
  tag: aName(),
  parent: aName(),
  root: aName(),
  since: anInstant,
  until: anInstant,
};
export const listChecks = {
  ...filterChecks,
  limit: anInteger(1, 10_000),
  values: aBoolean,
  cursor: checkThat<string>('the cursor of an earlier page', (value) => /^[\da-z]{18}$/.test(value as string)),
};

/** A read's answer, with a text that differs whenever the answer does. */
export type Versioned<T> = [value: T, version: string];

export function countsReader(filter: unknown): PlanBody<Versioned<JobCounts>> {
  const checked = checkOptions(filter, 'jobs.counts()', countChecks);
  return function* (tx) {
    const counts = yield* countJobs(tx, checked);
    return [counts, Object.values(counts).join()];
  };
}

export function pageReader(filter: unknown): PlanBody<Versioned<JobPage>> {
  const {
    state = JOB_STATES,
    limit = 50,
    cursor,
    values = true,
    ...rest
  } = checkOptions(filter, 'jobs.list()', listChecks);
  let caches = new Map<string, ValueCache>();
  return function* readPage(tx: Transaction): Subplan<Versioned<JobPage>> {
    const found = yield* scanJobs(tx, { ...rest, states: state, limit: limit + 1, before: cursor });
    const page = yield* withBlockers(tx, found.slice(0, limit));
    caches = new Map(page.map(({ id }) => [id, caches.get(id) ?? new Map()]));
    const jobs = yield* snapshotsOf(
      tx,
      page,
      ({ id }) => caches.get(id),
      () => (values ? SHOWN.all : SHOWN.small),
    );
    if (!jobs) return yield* readPage(tx);
    const next = found.length > limit ? page.at(-1)?.order : undefined;
    return [{ jobs, cursor: next }, `${page.map(shownVersionOf)} ${next}`];
  };
}

import {
  aBoolean,
  aName,
  anInteger,
  aString,
  type Check,
  checkThat,
  listOf,
  oneOf,
} from '../../../core/base/options/check-options.ts';
import { anInstant } from '../../../core/base/options/duration.ts';
import type { JobFilter } from '../../../core/contracts/job.ts';
import { JOB_STATES } from '../../../core/contracts/job-state.ts';
import { withBlockers } from '../../../core/queue/queries/blockers.ts';
import { listChecks } from '../../../core/queue/queries/lists.ts';
import { scanJobs } from '../../../core/queue/queries/scan.ts';
import type { Subplan, Transaction } from '../../../core/queue/records/transaction.ts';
import { BATCH, type Reading } from '../../protocol.ts';
import { type Access, forbidden } from '../access/access.ts';
import { isHidden } from '../values/hidden-children.ts';
import { hasSameInput, type JobToSend, revisionOf, toWire } from '../values/wire-jobs.ts';
import type { Route } from './route.ts';
import { fields, flag, instant, list, named, text, whole } from './schemas.ts';

const { task, queue, subject } = listChecks;
const aTime: Check<number> = (given, label) => anInstant(/^-?\d+$/.test(`${given}`) ? Number(given) : given, label);
const pageChecks = {
  ...listChecks,
  state: (given: unknown, label: string) => listChecks.state(`${given}`.split(','), label),
  since: aTime,
  until: aTime,
  limit: (given: unknown, label: string) => anInteger(1, 10_000)(Number(given), label),
  values: (given: unknown, label: string) => oneOf(['true', 'false'])(given, label) === 'true',
};

export function aBatchOf<T>(check: Check<T>): Check<T[]> {
  const aBatch = checkThat(`an array of at most ${BATCH}`, (value) => Array.isArray(value) && value.length <= BATCH);
  return (value, label) => listOf(check)(aBatch(value, label), label);
}

/** The ids in a filter as they are stored. Gives undefined if it names a job that the caller cannot reach. */
export function* storedIdsIn(
  tx: Transaction,
  access: Access,
  { parent, root }: Pick<JobFilter, 'parent' | 'root'>,
): Subplan<{ parent?: string; root?: string } | undefined> {
  const named = Object.entries({ parent, root }).filter((entry): entry is [string, string] => !!entry[1]);
  if (access.admin || named.length === 0) return {};
  const jobs = yield* access.findAll(
    tx,
    named.map(([, id]) => id),
  );
  return jobs.includes(undefined) ? undefined : Object.fromEntries(named.map(([field], at) => [field, jobs[at]?.id]));
}

export function subjectFor(access: Access, asked: string | undefined): string | undefined {
  if (access.admin || (asked ?? access.scope) === access.scope) return access.scope ?? asked;
  throw forbidden("You may not look for another subject's jobs.");
}

export const listRoutes: Route[] = [
  {
    method: 'GET',
    path: '/jobs',
    action: 'jobs.list',
    summary: 'A page of jobs, newest first. It ends early once it holds 4 MiB',
    query: {
      state: { ...text, description: 'With commas between.' },
      task: text,
      queue: text,
      tag: text,
      parent: text,
      root: text,
      subject: text,
      since: instant,
      until: instant,
      limit: whole,
      cursor: text,
      values: { ...flag, description: 'False leaves out inputs and results.' },
    },
    answer: fields({ jobs: list(named('Job')), cursor: text }, 'jobs'),
    serve(context) {
      const { client, access, query } = context;
      const { state: states = JOB_STATES, limit = 50, cursor: before, values = true, ...filter } = query(pageChecks);
      const subject = subjectFor(access, filter.subject);
      return client.query(function* readPage(tx: Transaction): Subplan<object> {
        const ids = yield* storedIdsIn(tx, access, filter);
        if (!ids) return { jobs: [] };
        const page = { ...ids, subject, states, limit: limit + 1, before };
        const found = yield* scanJobs(tx, { ...filter, ...page, showsTags: (job) => !isHidden(context, job) });
        const shown = yield* withBlockers(tx, found.slice(0, limit));
        const toSend = shown.map((job): JobToSend => [job, values ? 'send' : 'no values']);
        const jobs = yield* toWire(tx, toSend, context);
        if (!jobs) return yield* readPage(tx);
        return { jobs, cursor: found.length > jobs.length ? found[jobs.length - 1]?.order : undefined };
      });
    },
  },
  {
    method: 'GET',
    path: '/counts',
    action: 'jobs.count',
    summary: 'The number of jobs in each state',
    query: { task: text, queue: text, subject: text },
    answer: named('Counts'),
    serve({ app, access, query }) {
      const filter = query({ task, queue, subject });
      return app.jobs.counts({ ...filter, subject: subjectFor(access, filter.subject) });
    },
  },
  {
    method: 'POST',
    path: '/readings',
    action: 'jobs.read',
    summary: 'Of many jobs, those whose revisions are not the ones given',
    body: fields({ ids: list(text), revisions: list(text), inputs: flag }, 'ids'),
    answer: fields({ jobs: list(named('Job')), missing: list(text), more: list(text) }, 'jobs', 'missing', 'more'),
    async serve(context) {
      const { client, appLimits, access, body } = context;
      const checks = { ids: aBatchOf(aName(appLimits.nameLength)), revisions: aBatchOf(aString), inputs: aBoolean };
      const { ids = [], revisions = [], inputs = true } = await body(checks);
      return client.query(function* read(tx: Transaction): Subplan<Reading> {
        const stored = yield* access.findAll(tx, ids);
        const shown = (yield* withBlockers(
          tx,
          stored.filter((job) => job !== undefined),
        )).values();
        const found = stored.map((job) => job && shown.next().value);
        const changed = found.flatMap((job, at): [id: string, wanted: JobToSend][] => {
          const known = revisions[at] ?? '';
          if (!job || revisionOf(job) === known) return [];
          return [[ids[at] as string, [job, !inputs ? 'omit' : hasSameInput(job, known) ? 'same' : 'send']]];
        });
        const toSend = changed.map(([, wanted]) => wanted);
        const jobs = yield* toWire(tx, toSend, context);
        if (!jobs) return yield* read(tx);
        return {
          jobs: jobs.map((job, at) => ({ ...job, id: changed[at]?.[0] as string })),
          missing: ids.filter((_, at) => !found[at]),
          more: changed.slice(jobs.length).map(([id]) => id),
        };
      });
    },
  },
];

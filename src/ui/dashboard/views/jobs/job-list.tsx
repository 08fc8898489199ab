import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { DAY } from '../../../../core/base/options/duration.ts';
import type { BulkFilter, JobPage } from '../../../../core/contracts/job.ts';
import { JOB_STATES } from '../../../../core/contracts/job-state.ts';
import { Empty, ErrorMessage, Link } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { JobTable } from '../../parts/job-table.tsx';
import { useDashboard } from '../../state/context.ts';
import { useLive } from '../../state/hooks.ts';
import { pathTo, pathToJob, type Route } from '../../state/router.ts';
import { BulkBar } from './bulk-bar.tsx';

const TEXT_FILTERS = ['task', 'queue', 'tag'];
/** These come from links, and get a field only while they are set. */
const LINKED_FILTERS = ['parent', 'root', 'subject', 'since', 'until'];

const SPANS = { 'the last hour': 3_600_000, 'the last day': DAY, 'the last week': 7 * DAY };

type Query = Route['query'];

function Filters({ filter }: { filter: Query }): JSX.Element {
  const { source, router } = useDashboard();
  const { task, queue, subject, state: _state, ...others } = filter;
  const key = JSON.stringify([task, queue, subject]);
  const { value } = useLive(() => source.jobs.counts$({ task, queue, subject }), key);
  // There are no counts by the other fields.
  const counts = Object.keys(others).length > 0 ? undefined : value;
  function apply(event: SubmitEvent): void {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const typed = [...form].map(([name, text]) => [name, String(text).trim()]);
    const { job, within, ...texts } = Object.fromEntries(typed);
    if (within) texts.since = new Date(Date.now() - Number(within)).toISOString();
    router.go(job ? pathToJob(job) : pathTo('jobs', { ...filter, ...texts }));
  }
  return (
    <>
      <nav class="chips" aria-label="States">
        {[undefined, ...JOB_STATES].map((state) => (
          <Link
            key={state}
            to={pathTo('jobs', { ...filter, state })}
            aria-current={state === filter.state || undefined}
          >
            {state ?? 'all'} {state && counts && counts[state] > 0 && <small>{count(counts[state])}</small>}
          </Link>
        ))}
      </nav>
      <form class="filters" onSubmit={apply}>
        {[...TEXT_FILTERS, ...LINKED_FILTERS.filter((name) => filter[name])].map((name) => (
          <input
            key={`${name} ${filter[name]}`}
            type="search"
            name={name}
            defaultValue={filter[name] ?? ''}
            placeholder={name}
            aria-label={`Filter by ${name}`}
          />
        ))}
        <select key={filter.since} name="within" aria-label="Created within">
          <option value="">{filter.since ? 'as set' : 'any time'}</option>
          {Object.entries(SPANS).map(([label, ms]) => (
            <option key={label} value={ms}>
              {label}
            </option>
          ))}
        </select>
        <input type="search" name="job" placeholder="job id" aria-label="Go to the job with this id" />
        <button type="submit">Filter</button>
      </form>
    </>
  );
}

/** The list holds one page, so it costs the same however many jobs there are. */
export function JobList({ query }: { query: Query }): JSX.Element {
  const { source } = useDashboard();
  const names = ['state', ...TEXT_FILTERS, ...LINKED_FILTERS];
  const filter: Query = Object.fromEntries(
    Object.entries(query).filter(([name, text]) => text && names.includes(name)),
  );
  const key = JSON.stringify([filter, query.cursor]);
  const live = useLive(() => source.jobs.list$({ ...filter, cursor: query.cursor, values: false }), key);
  const [picked, setPicked] = useState<{ key: string; ids: Set<string>; page: JobPage | undefined }>();
  // The page is frozen during a selection, since rows that moved under the pointer would get the wrong job picked.
  const held = picked?.key === key && picked.ids.size > 0 ? picked : undefined;
  const page = held?.page ?? live.value;
  const selection = { ids: held?.ids ?? new Set<string>(), set: (ids: Set<string>) => setPicked({ key, ids, page }) };
  /** For each page that was reached from another, the cursor of that one. */
  const newer = useRef(new Map<string | undefined, string | undefined>()).current;
  if (page?.cursor) newer.set(page.cursor, query.cursor);
  const jobs = page?.jobs ?? [];
  const noJobs = `There are no ${Object.keys(filter).length > 0 ? 'such jobs' : 'jobs yet'}.`;
  const noPage = live.error ? '' : 'Loading…';

  return (
    <>
      <h2 class="unseen">Jobs</h2>
      <Filters filter={filter} />
      <ErrorMessage error={live.error} />
      <div class="card">
        <BulkBar
          filter={filter as BulkFilter}
          jobs={jobs}
          selected={jobs.filter(({ id }) => selection.ids.has(id))}
          onDone={() => setPicked(undefined)}
        />
        {jobs.length > 0 ? <JobTable jobs={jobs} selection={selection} /> : <Empty>{page ? noJobs : noPage}</Empty>}
      </div>
      <div class="row end">
        {query.cursor && (
          <Link class="button" to={pathTo('jobs', { ...filter, cursor: newer.get(query.cursor) })}>
            Newer
          </Link>
        )}
        {page?.cursor && (
          <Link class="button" to={pathTo('jobs', { ...filter, cursor: page.cursor })}>
            Older
          </Link>
        )}
      </div>
    </>
  );
}

import type { JSX } from 'preact';
import { tryOrUndefined } from '../../../core/base/try-or-undefined.ts';
import type { JobSnapshot } from '../../../core/contracts/job.ts';
import { useNow } from '../state/hooks.ts';
import { pathToJob } from '../state/router.ts';
import { Badge, Link, When } from './basics.tsx';
import { shareOf, shortId, tookOf } from './format.ts';

interface Selection {
  readonly ids: ReadonlySet<string>;
  set(ids: Set<string>): void;
}

/** Reading a snapshot's value throws if it holds a type that is not defined in this page. */
function noteOn(job: JobSnapshot, now: number): JSX.Element | string {
  const share = job.state === 'running' ? shareOf(tryOrUndefined(() => job.progress)) : undefined;
  if (share !== undefined) return <progress value={share} aria-label="Progress" />;
  if (job.runAt !== undefined) return <When time={job.runAt} now={now} />;
  return job.cached ? 'from the cache' : String(tryOrUndefined(() => job.error?.message) ?? '').slice(0, 200);
}

export function JobTable({ jobs, selection }: { jobs: readonly JobSnapshot[]; selection?: Selection }): JSX.Element {
  const now = useNow();
  const toggle = (id: string): void => {
    const ids = new Set(selection?.ids);
    selection?.set(ids.delete(id) ? ids : ids.add(id));
  };
  const all = jobs.every(({ id }) => selection?.ids.has(id));
  return (
    <table class="jobs">
      <thead>
        <tr>
          {selection && (
            <th class="pick">
              <input
                type="checkbox"
                aria-label="Select this page"
                checked={all}
                onChange={() => selection.set(new Set(all ? [] : jobs.map(({ id }) => id)))}
              />
            </th>
          )}
          <th>Job</th>
          <th class="state">State</th>
          <th class="widest narrow">Queue</th>
          <th class="wide number narrow">Attempts</th>
          <th class="wide number narrow">Took</th>
          <th class="number created">Created</th>
        </tr>
      </thead>
      <tbody>
        {jobs.map((job) => (
          <tr key={job.id}>
            {selection && (
              <td class="pick">
                <input
                  type="checkbox"
                  aria-label={`Select ${job.id}`}
                  checked={selection.ids.has(job.id)}
                  onChange={() => toggle(job.id)}
                />
              </td>
            )}
            <td>
              <Link to={pathToJob(job.id)} class="job">
                <strong>{job.task}</strong>{' '}
                <small class="mono" title={job.id}>
                  {shortId(job.id)}
                </small>
              </Link>
            </td>
            <td>
              <Badge state={job.state} />
              <small class="note">{noteOn(job, now)}</small>
            </td>
            <td class="widest">{job.queue}</td>
            <td class="wide number">{job.attempts.length}</td>
            <td class="wide number">{tookOf(job, now)}</td>
            <td class="number">
              <When time={job.createdAt} now={now} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

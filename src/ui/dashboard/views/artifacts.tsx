import type { JSX } from 'preact';
import type { Artifact } from '../../../core/features/artifacts/catalogue.ts';
import { Card, Empty, ErrorMessage, Link, When } from '../parts/basics.tsx';
import { bytes, count } from '../parts/format.ts';
import { useDashboard } from '../state/context.ts';
import { useNow, usePoll } from '../state/hooks.ts';
import { pathTo, pathToJob, type Route } from '../state/router.ts';

const MOST_SHOWN = 200;

function ArtifactTable({ artifacts }: { artifacts: readonly Artifact[] }): JSX.Element {
  const now = useNow();
  return (
    <table>
      <thead>
        <tr>
          <th>Artifact</th>
          <th class="wide">Kind</th>
          <th>Made by</th>
          <th class="number wide">Size</th>
          <th class="number">Created</th>
        </tr>
      </thead>
      <tbody>
        {artifacts.slice(0, MOST_SHOWN).map(({ name, version, kind, size, tags, job, createdAt }) => (
          <tr key={`${name} ${version}`}>
            <td class="wraps">
              <Link to={pathTo('artifacts', { name })}>{name}</Link> <small>version {version}</small>{' '}
              {tags.map((tag) => (
                <small key={tag}>
                  <Link class="tag" to={pathTo('artifacts', { tag })}>
                    {tag}
                  </Link>
                </small>
              ))}
            </td>
            <td class="wide">{kind}</td>
            <td class="wraps">{job ? <Link to={pathToJob(job.id)}>{job.task}</Link> : '–'}</td>
            <td class="number wide">{bytes(size)}</td>
            <td class="number">
              <When time={createdAt} now={now} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Artifacts({ query: { name, tag } }: { query: Route['query'] }): JSX.Element {
  const { artifacts } = useDashboard();
  const { value: found, error } = usePoll(() => artifacts.list({ name, tag }), JSON.stringify([name, tag]), 3000);
  const more = found && found.length > MOST_SHOWN && (
    <small>
      The newest {MOST_SHOWN} of {count(found.length)}
    </small>
  );
  return (
    <>
      <h2 class="unseen">Artifacts</h2>
      <ErrorMessage error={error} />
      {found && (
        <Card title={name ?? (tag ? `Tagged ${tag}` : 'All versions')} aside={more}>
          {found.length > 0 ? <ArtifactTable artifacts={found} /> : <Empty>There are none.</Empty>}
        </Card>
      )}
    </>
  );
}

/** The artifacts that one job has registered. */
export function MadeArtifacts({ id, state }: { id: string; state: string }): JSX.Element | null {
  const { artifacts } = useDashboard();
  const { value: found } = usePoll(() => artifacts.list({ job: id }), state, state === 'running' ? 3000 : 600_000);
  return found?.length ? (
    <Card title="Artifacts">
      <ArtifactTable artifacts={found} />
    </Card>
  ) : null;
}

import type { JSX } from 'preact';
import { JOB_STATES } from '../../../../core/contracts/job-state.ts';
import { Badge, Card, Empty, ErrorMessage, Link } from '../../parts/basics.tsx';
import { count, span } from '../../parts/format.ts';
import { useDashboard } from '../../state/context.ts';
import { unlessForbidden, useAction, usePoll } from '../../state/hooks.ts';
import { pathTo } from '../../state/router.ts';
import type { JobStats } from './job-stats.ts';
import { Throughput } from './throughput.tsx';

export function Overview({ stats: { counts, buckets } }: { stats: JobStats }): JSX.Element {
  return (
    <>
      <h2 class="unseen">Overview</h2>
      <div class="tiles">
        {JOB_STATES.map((state) => (
          <Link key={state} to={pathTo('jobs', { state })} data-state={state}>
            <span>{state}</span> <strong>{counts ? count(counts[state]) : '–'}</strong>
          </Link>
        ))}
      </div>
      <Throughput buckets={buckets} />
      <Queues />
    </>
  );
}

function Queues(): JSX.Element | null {
  const { source } = useDashboard();
  const read = () => Promise.all([source.queues.list(), source.workers.list()]);
  const { value: [queues, workers] = [], error } = usePoll(read, '', 2000);
  const action = useAction();
  if (error && !unlessForbidden(error)) return null;
  const workerCount = workers && `${count(workers.length)} ${workers.length === 1 ? 'worker' : 'workers'}`;
  return (
    <Card title="Queues" aside={workerCount && <small>{workerCount}</small>}>
      <ErrorMessage error={action.error} />
      {queues?.length === 0 && <Empty>No queue has jobs yet.</Empty>}
      {queues && queues.length > 0 && (
        <table>
          <thead>
            <tr>
              <th>Queue</th>
              <th class="number">To start</th>
              <th class="number">Running</th>
              <th class="number wide">Failed</th>
              <th class="number wide">Longest wait</th>
              <th>
                <span class="unseen">Actions</span>
              </th>
            </tr>
          </thead>
          <tbody>
            {queues.map(({ name, paused, size, counts, longestWait }) => (
              <tr key={name}>
                <td class="wraps">
                  <Link to={pathTo('jobs', { queue: name })}>{name}</Link>{' '}
                  {paused && <Badge state="waiting">paused</Badge>}
                </td>
                <td class="number">{count(size)}</td>
                <td class="number">{count(counts.running)}</td>
                <td class="number wide">{count(counts.failed)}</td>
                <td class="number wide">{longestWait > 0 ? span(longestWait) : '–'}</td>
                <td class="number">
                  <button
                    type="button"
                    aria-label={`${paused ? 'Resume' : 'Pause'} ${name}`}
                    onClick={() => action.run(() => source.queues[paused ? 'resume' : 'pause'](name))}
                  >
                    {paused ? 'Resume' : 'Pause'}
                  </button>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </Card>
  );
}

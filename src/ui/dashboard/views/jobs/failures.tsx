import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { from } from 'rxjs';
import { MOST_IDS } from '../../../../core/features/control/calls.ts';
import { Empty, ErrorMessage, Link, When } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { useDashboard } from '../../state/context.ts';
import { useLive, useNow } from '../../state/hooks.ts';
import { pathTo, pathToJob } from '../../state/router.ts';
import { type Failures, groupFailures } from './failure-groups.ts';
import { useBulk } from './use-bulk.tsx';

const GROUPS_SHOWN = 100;

function summaryOf({ groups, read, state }: Failures): string {
  const shown = groups.length > GROUPS_SHOWN ? `, of which the ${GROUPS_SHOWN} largest are shown` : '';
  const whole = `${count(read)} failed, in ${count(groups.length)} ${groups.length === 1 ? 'group' : 'groups'}${shown}`;
  return { reading: `${whole}, so far…`, some: `The newest ${whole}`, all: whole }[state];
}

/** Failed jobs by task and error. It reads them once, and again after a retry. */
export function FailureList(): JSX.Element {
  const { source } = useDashboard();
  const [reads, setReads] = useState(0);
  const readAgain = (): void => setReads((before) => before + 1);
  const { value: failures, error } = useLive(() => from(groupFailures(source.jobs)), String(reads));
  const { busy, status, controls, act } = useBulk(readAgain);
  const now = useNow();
  function retry(ids: readonly string[]): void {
    // Oldest first, which keeps the order of a group of jobs.
    const ordered = ids.toReversed();
    const parts = Array.from({ length: Math.ceil(ids.length / MOST_IDS) }, (_, at) =>
      ordered.slice(at * MOST_IDS, (at + 1) * MOST_IDS),
    );
    act(
      'retry',
      parts.map((part) => ({ ids: part, state: 'failed' })),
      ids.length,
    );
  }

  return (
    <>
      <h2 class="unseen">Failures</h2>
      <ErrorMessage error={error} />
      <div class="card">
        <div class="row bulk">
          <small role="status">
            {[status, !busy && failures?.read && summaryOf(failures)].filter(Boolean).join(' ')}
          </small>
          <button type="button" onClick={readAgain}>
            Refresh
          </button>
          {controls}
        </div>
        {!failures?.groups.length && !error && <Empty>{failures ? 'No job has failed.' : 'Loading…'}</Empty>}
        <ul class="failures">
          {failures?.groups.slice(0, GROUPS_SHOWN).map(({ task, error, lastAt, ids }) => (
            <li key={ids[0]}>
              <div>
                <Link to={pathTo('jobs', { task, state: 'failed' })} class="job">
                  <strong>{task}</strong>
                </Link>{' '}
                <small>
                  <When time={lastAt} now={now} />
                </small>
                <Link to={pathToJob(ids[0] as string)}>{error}</Link>
              </div>
              <button
                type="button"
                aria-label={`Retry ${count(ids.length)} of ${task}: ${error}`}
                aria-disabled={busy}
                onClick={() => busy || retry(ids)}
              >
                Retry {count(ids.length)}
              </button>
            </li>
          ))}
        </ul>
      </div>
    </>
  );
}

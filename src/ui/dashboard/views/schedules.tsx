import type { JSX } from 'preact';
import { from } from 'rxjs';
import type { Schedule } from '../../../core/contracts/schedule.ts';
import { nextRuns } from '../../../core/features/schedules/next-runs.ts';
import { Badge, Confirm, Empty, ErrorMessage, Link, When } from '../parts/basics.tsx';
import { moment, span } from '../parts/format.ts';
import { useDashboard } from '../state/context.ts';
import { useAction, useLive, useNow, usePoll } from '../state/hooks.ts';
import { pathTo, pathToJob } from '../state/router.ts';

const LATER_RUNS = 2;

async function upcoming({ nextRunAt, cron, timezone, interval }: Schedule): Promise<number[]> {
  if (nextRunAt === undefined) return [];
  if (cron)
    return [nextRunAt, ...(await nextRuns({ cron, timezone }, { after: nextRunAt, count: LATER_RUNS })).map(Number)];
  return Array.from({ length: interval ? 1 + LATER_RUNS : 1 }, (_, at) => nextRunAt + at * (interval ?? 0));
}

function Entry({ schedule }: { schedule: Schedule }): JSX.Element {
  const { id, task, cron, timezone, interval, paused, nextRunAt, lastRunAt } = schedule;
  const { source, router } = useDashboard();
  const { value: times = nextRunAt ? [nextRunAt] : [] } = useLive(
    () => from(upcoming(schedule)),
    `${nextRunAt} ${cron} ${timezone} ${interval}`,
  );
  const [{ run, error }, now] = [useAction(), useNow()];
  const trigger = async (): Promise<void> => router.go(pathToJob((await source.schedules.trigger(id)).id));
  const period = interval ? `every ${span(interval)}` : 'once';
  return (
    <section class="card schedule" aria-label={id}>
      <header>
        <h3>
          {id} {paused && <Badge state="waiting">paused</Badge>}
        </h3>
        <span class="row end">
          <button type="button" onClick={() => run(trigger)}>
            Run now
          </button>
          <button type="button" onClick={() => run(() => source.schedules[paused ? 'resume' : 'pause'](id))}>
            {paused ? 'Resume' : 'Pause'}
          </button>
          <Confirm question={`Remove the schedule “${id}”?`} onYes={() => run(() => source.schedules.cancel(id))}>
            Remove
          </Confirm>
        </span>
      </header>
      <dl class="facts">
        <div>
          <dt>Task</dt>
          <dd>
            <Link to={pathTo('jobs', { task })}>{task}</Link>
          </dd>
        </div>
        <div>
          <dt>When</dt>
          <dd>
            {cron ? (
              <>
                <span class="mono">{cron}</span> in {timezone}
              </>
            ) : (
              period
            )}
          </dd>
        </div>
        <div>
          <dt>Last run</dt>
          <dd>{lastRunAt ? <When time={lastRunAt} now={now} /> : 'not yet'}</dd>
        </div>
        {times.length > 0 && (
          <div>
            <dt>Next runs</dt>
            {times.map((time) => (
              <dd key={time}>
                {moment(time)}{' '}
                <small>
                  <When time={time} now={now} />
                </small>
              </dd>
            ))}
          </div>
        )}
      </dl>
      <ErrorMessage error={error} />
    </section>
  );
}

export function Schedules(): JSX.Element {
  const { source } = useDashboard();
  const { value: schedules, error } = usePoll(() => source.schedules.list());
  return (
    <>
      <h2 class="unseen">Schedules</h2>
      <ErrorMessage error={error} />
      {schedules?.length === 0 && (
        <div class="card">
          <Empty>There are no schedules.</Empty>
        </div>
      )}
      {schedules?.map((schedule) => (
        <Entry key={schedule.id} schedule={schedule} />
      ))}
    </>
  );
}

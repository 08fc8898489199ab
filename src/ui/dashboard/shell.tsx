import type { JSX } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { Empty, Link, Trouble } from './parts/basics.tsx';
import { useStage } from './state/context.ts';
import { useLive } from './state/hooks.ts';
import type { Place } from './state/router.ts';
import { Artifacts } from './views/artifacts.tsx';
import { JobPage } from './views/job/job-page.tsx';
import { JobList } from './views/jobs/job-list.tsx';
import { type Tally, useTally } from './views/overview/job-stats.ts';
import { Overview } from './views/overview/overview.tsx';
import { Schedules } from './views/schedules.tsx';
import { Start } from './views/start/start.tsx';

const TABS = { '': 'Overview', jobs: 'Jobs', schedules: 'Schedules', artifacts: 'Artifacts', start: 'Start a job' };

function View({ place: { view, id, query }, tally }: { place: Place; tally: Tally }): JSX.Element {
  const [fault] = useErrorBoundary();
  if (fault) return <Trouble error={fault} />;
  if (view === '') return <Overview tally={tally} />;
  if (view === 'jobs') return id ? <JobPage id={id} query={query} /> : <JobList query={query} />;
  if (view === 'artifacts') return <Artifacts query={query} />;
  if (view === 'schedules') return <Schedules />;
  return view === 'start' ? <Start name={id} /> : <Empty>There is no such view.</Empty>;
}

export function Shell(): JSX.Element {
  const { router } = useStage();
  const place = useLive(() => router.place$).value ?? router.place$.value;
  // Here, so that the chart keeps its past while other views are shown.
  const tally = useTally();
  const content = useRef<HTMLDivElement>(null);
  const key = `${place.view}/${place.view === 'jobs' ? place.id : ''}`;
  const visited = useRef(key);
  useEffect(() => {
    // The link that was followed has gone, and would leave a keyboard at the top of the page.
    if (visited.current !== key && document.activeElement === document.body)
      content.current?.focus({ preventScroll: true });
    visited.current = key;
    content.current?.scrollTo(0, 0);
  }, [key]);

  return (
    <div class="shell">
      <nav aria-label="Dashboard">
        {Object.entries(TABS).map(([view, title]) => (
          <Link key={view} to={view} aria-current={view === place.view ? 'page' : undefined}>
            {title}
          </Link>
        ))}
      </nav>
      <div class="content" ref={content} tabIndex={-1}>
        <div class="view">
          <Trouble error={tally.error} />
          <View key={key} place={place} tally={tally} />
        </div>
      </div>
    </div>
  );
}

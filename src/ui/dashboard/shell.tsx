import type { JSX } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { Empty, ErrorMessage, Link } from './parts/basics.tsx';
import { useDashboard } from './state/context.ts';
import { useLive } from './state/hooks.ts';
import type { Route } from './state/router.ts';
import { Artifacts } from './views/artifacts.tsx';
import { JobPage } from './views/job/job-page.tsx';
import { FailureList } from './views/jobs/failures.tsx';
import { JobList } from './views/jobs/job-list.tsx';
import { type JobStats, useJobStats } from './views/overview/job-stats.ts';
import { Overview } from './views/overview/overview.tsx';
import { Schedules } from './views/schedules.tsx';
import { Start } from './views/start/start.tsx';

const TABS = {
  '': 'Overview',
  jobs: 'Jobs',
  failures: 'Failures',
  schedules: 'Schedules',
  artifacts: 'Artifacts',
  start: 'Start a job',
};

function View({ route: { view, id, query }, stats }: { route: Route; stats: JobStats }): JSX.Element {
  const [fault] = useErrorBoundary();
  if (fault) return <ErrorMessage error={fault} />;
  if (view === '') return <Overview stats={stats} />;
  if (view === 'jobs') return id ? <JobPage id={id} query={query} /> : <JobList query={query} />;
  if (view === 'failures') return <FailureList />;
  if (view === 'artifacts') return <Artifacts query={query} />;
  if (view === 'schedules') return <Schedules />;
  return view === 'start' ? <Start name={id} /> : <Empty>There is no such view.</Empty>;
}

export function Shell(): JSX.Element {
  const { router } = useDashboard();
  const route = useLive(() => router.route$).value ?? router.route$.value;
  // The shell collects the statistics, so that the chart keeps its history while other views are shown.
  const stats = useJobStats();
  const content = useRef<HTMLDivElement>(null);
  const key = `${route.view}/${route.view === 'jobs' ? route.id : ''}`;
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
          <Link key={view} to={view} aria-current={view === route.view ? 'page' : undefined}>
            {title}
          </Link>
        ))}
      </nav>
      <div class="content" ref={content} tabIndex={-1}>
        <div class="view">
          <ErrorMessage error={stats.error} />
          <View key={key} route={route} stats={stats} />
        </div>
      </div>
    </div>
  );
}

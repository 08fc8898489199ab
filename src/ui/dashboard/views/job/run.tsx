import type { JSX } from 'preact';
import type { JobSnapshot, RunStep } from '../../../../core/contracts/job.ts';
import { isFinal } from '../../../../core/model/job.ts';
import { Card, Link } from '../../parts/basics.tsx';
import { useDashboard } from '../../state/context.ts';
import { usePoll } from '../../state/hooks.ts';
import { pathTo, pathToJob } from '../../state/router.ts';
import { RunGraph } from './run-graph.tsx';
import { Signals } from './signals.tsx';
import { Timeline } from './timeline.tsx';

/** Of a longer run, only the latest are drawn. */
const STEPS_DRAWN = 100;

type Props = { job: JobSnapshot; jobs: readonly JobSnapshot[]; as: 'graph' | 'timeline' };

/** A workflow's steps, and the signals that it can be sent. Any other job has none. */
export function Run({ job, jobs, as }: Props): JSX.Element | null {
  const handle = useDashboard().source.job(job.id);
  const { value: history } = usePoll(() => handle.history(), '', isFinal(job.state) ? 30_000 : 1000, handle.live$);
  if (!history || (!history.graph && history.steps.length === 0)) return null;
  const { graph, steps } = history;
  const latest = steps.slice(-STEPS_DRAWN);
  const pathOf = ({ key, kind }: RunStep): string | undefined => {
    const child = kind === 'call' && jobs.find(({ step }) => step === key);
    if (child) return pathToJob(child.id);
    return kind === 'call' || kind === 'map' ? pathTo('jobs', { parent: job.id }) : undefined;
  };
  const tabs = (
    <nav class="chips" aria-label="How to show the steps">
      {['graph', 'timeline'].map((one) => (
        <Link key={one} to={pathTo('jobs', { as: one }, job.id)} aria-current={one === as || undefined}>
          {one}
        </Link>
      ))}
    </nav>
  );
  return (
    <>
      {!isFinal(job.state) && <Signals id={job.id} history={history} />}
      <Card title="Steps" aside={tabs}>
        {steps.length > latest.length && !(graph && as === 'graph') && (
          <p class="empty">
            These are the last {STEPS_DRAWN} of {steps.length}.
          </p>
        )}
        {as === 'graph' ? (
          <RunGraph job={job} graph={graph} steps={graph ? steps : latest} pathOf={pathOf} />
        ) : (
          <Timeline job={job} steps={latest} />
        )}
      </Card>
    </>
  );
}

import type { ComponentChildren, JSX } from 'preact';
import { tryOrUndefined } from '../../../../core/base/try-or-undefined.ts';
import type { JobSnapshot } from '../../../../core/contracts/job.ts';
import { isFinal } from '../../../../core/model/job.ts';
import { Badge, Card, Confirm, Empty, ErrorMessage, Link, When } from '../../parts/basics.tsx';
import { moment, shareOf, span } from '../../parts/format.ts';
import { JobTable } from '../../parts/job-table.tsx';
import { Value } from '../../parts/value.tsx';
import { useDashboard } from '../../state/context.ts';
import { useAction, useLive, useNow, usePoll } from '../../state/hooks.ts';
import { pathTo, pathToJob, type Route } from '../../state/router.ts';
import { MadeArtifacts } from '../artifacts.tsx';
import { Output } from './output.tsx';
import { Attempts, Logs } from './records.tsx';
import { Run } from './run.tsx';

const CHILDREN_SHOWN = 25;

export function JobPage({ id, query }: { id: string; query: Route['query'] }): JSX.Element {
  const { source } = useDashboard();
  const { value: job, error } = useLive(() => source.job(id).live$);
  const { value: children } = useLive(() => source.jobs.list$({ parent: id, limit: CHILDREN_SHOWN, values: false }));
  if (!job) return error ? <ErrorMessage error={error} /> : <Empty>Loading…</Empty>;
  return (
    <>
      <Heading job={job} />
      {job.state !== 'succeeded' && <Explanation job={job} />}
      <Facts job={job} />
      <Run job={job} jobs={children?.jobs ?? []} as={query.as === 'timeline' ? 'timeline' : 'graph'} />
      <Values job={job} />
      <Output id={id} />
      <MadeArtifacts id={id} state={job.state} />
      <Attempts job={job} />
      <Logs job={job} />
      {children && children.jobs.length > 0 && (
        <Card title="Children" aside={children.cursor && <Link to={pathTo('jobs', { parent: id })}>See all</Link>}>
          <JobTable jobs={children.jobs} />
        </Card>
      )}
    </>
  );
}

function Heading({ job: { id, task, state, cached } }: { job: JobSnapshot }): JSX.Element {
  const { source, router } = useDashboard();
  const handle = source.job(id);
  const { run, error } = useAction();
  return (
    <>
      <div class="row heading">
        <h2>{task}</h2>
        <span role="status">
          <Badge state={state} />
        </span>
        {cached && <small>from the cache</small>}
        <span class="row end">
          <Confirm
            question="Delete this job for good, with any children?"
            onYes={() => run(() => handle.delete().then(() => router.go('jobs')))}
          >
            Delete
          </Confirm>
          {!isFinal(state) && (
            <button type="button" onClick={() => run(() => handle.cancel())}>
              Cancel
            </button>
          )}
          {isFinal(state) && state !== 'succeeded' && (
            <>
              <Confirm
                question="Drop its checkpoint and the steps that succeeded, and do all of it again?"
                onYes={() => run(() => handle.retry({ from: 'start' }))}
              >
                Start over
              </Confirm>
              <button type="button" class="primary" onClick={() => run(() => handle.retry())}>
                Retry
              </button>
            </>
          )}
        </span>
      </div>
      <ErrorMessage error={error} />
    </>
  );
}

/** It is polled, since a worker that starts or a limit that fills changes nothing in the job. */
function Explanation({ job: { id, state } }: { job: JobSnapshot }): JSX.Element {
  const { source } = useDashboard();
  const { value } = usePoll(() => source.job(id).explain(), state, isFinal(state) ? 30_000 : 2000);
  return <p class="explanation">{value}</p>;
}

function Facts({ job }: { job: JobSnapshot }): JSX.Element {
  const { id, queue, priority, createdAt, runAt, finishedAt, interruptions, parent, subject, version, tags } = job;
  const now = useNow(!finishedAt);
  const facts: Record<string, ComponentChildren> = {
    Id: <span class="mono">{id}</span>,
    Queue: <Link to={pathTo('jobs', { queue })}>{queue}</Link>,
    Priority: priority,
    Created: moment(createdAt),
    Due: runAt && <When time={runAt} now={now} />,
    Lasted: finishedAt && span(finishedAt - createdAt),
    Interruptions: interruptions,
    Parent: parent && (
      <Link class="mono" to={pathToJob(parent)}>
        {parent}
      </Link>
    ),
    Subject: subject && <Link to={pathTo('jobs', { subject })}>{subject}</Link>,
    Version: version && (
      <span class="mono" title={version}>
        {version.slice(0, 8)}
      </span>
    ),
    Tags:
      tags.length > 0 &&
      tags.map((tag) => (
        <Link key={tag} class="tag" to={pathTo('jobs', { tag })}>
          {tag}
        </Link>
      )),
  };
  return (
    <dl class="facts">
      {Object.entries(facts).map(([name, fact]) =>
        fact ? (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{fact}</dd>
          </div>
        ) : null,
      )}
    </dl>
  );
}

function Values({ job }: { job: JobSnapshot }): JSX.Element {
  const share = shareOf(tryOrUndefined(() => job.progress));
  const shown = {
    Input: true,
    Result: job.state === 'succeeded',
    Progress: job.state !== 'succeeded' && tryOrUndefined(() => job.progress === undefined) !== true,
    Meta: tryOrUndefined(() => Object.keys(job.meta).length) !== 0,
  };
  return (
    <div class="pair">
      {Object.keys(shown)
        .filter((title) => shown[title as 'Input'])
        .map((title) => (
          <Card
            key={title}
            title={title}
            aside={title === 'Progress' && share !== undefined && <progress value={share} aria-label="Progress" />}
          >
            <Value label={title} read={() => job[title.toLowerCase() as 'input']} />
          </Card>
        ))}
    </div>
  );
}

// A device and its server, side by side, with the link between them.
import type { JSX } from 'preact';
import type { App, JobSnapshot } from 'tidework';
import { useLatest, useValue } from './hooks.ts';
import { Picture } from './picture.tsx';
import { LINK_MODES, linkMode } from './runtime/link.ts';
import { isPicture } from './runtime/messages.ts';
import type { RemoteSide } from './runtime/remote-side.ts';

const MOST_SHOWN = 50;

function stateOf({ state, upload, ranOn, blockedBy }: JobSnapshot): string {
  if (upload) return `${Math.floor((100 * upload.sent) / upload.total)}% sent`;
  if (blockedBy) return 'held';
  return state === 'succeeded' && ranOn ? `ran on ${ranOn}` : state;
}

function Row({ job, showsRuns }: { job: JobSnapshot; showsRuns: boolean }): JSX.Element {
  const parts = typeof job.input === 'object' && job.input ? [job.input, ...Object.values(job.input)] : [job.input];
  const picture = parts.find(isPicture);
  const runs = job.attempts.length + job.interruptions;
  return (
    <li data-state={job.state}>
      {picture && <Picture key={job.id} blob={picture} />}
      <span class="what">
        {job.task} <small>{parts.filter((part) => /string|number/.test(typeof part)).join(' ')}</small>
      </span>
      <span class="state">
        {showsRuns && job.state === 'succeeded' ? `ran ${runs === 1 ? 'once' : `${runs} times`}` : stateOf(job)}
      </span>
    </li>
  );
}

function Side({
  name,
  note,
  app,
  tasks,
}: {
  name: string;
  note: string;
  app: App<never>;
  tasks: readonly string[];
}): JSX.Element {
  const page = useLatest(() => app.jobs.list$({ limit: MOST_SHOWN }), app);
  const jobs = page?.jobs.filter(({ task }) => tasks.includes(task)) ?? [];
  return (
    <section aria-label={name}>
      <h3>
        {name} <small>{note}</small>
      </h3>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <ul tabIndex={0} aria-label={`Jobs on the ${name.toLowerCase()}`}>
        {jobs.map((job) => (
          <Row key={job.id} job={job} showsRuns={name === 'Server'} />
        ))}
      </ul>
    </section>
  );
}

export function Sides({ device, remote }: { device: App<never>; remote: RemoteSide }): JSX.Element {
  const mode = useValue(linkMode.value$);
  const status = useLatest(() => remote.outbox.status$, remote);
  return (
    <div class="sides">
      <fieldset class="row">
        <legend>The link</legend>
        {Object.entries(LINK_MODES).map(([value, label]) => (
          <label key={value}>
            <input type="radio" name="link" checked={mode === value} onChange={() => linkMode.set(value)} /> {label}
          </label>
        ))}
      </fieldset>
      <Side name="Device" note={`outbox ${status?.state ?? 'ready'}`} app={device} tasks={remote.tasks} />
      <Side name="Server" note="createHandler, in a Web Worker" app={remote.server} tasks={remote.tasks} />
    </div>
  );
}

// What a job's handler has done: its attempts and its log.

import type { JSX } from 'preact';
import { isError } from '../../../../core/base/kinds.ts';
import { tryOrUndefined } from '../../../../core/base/try-or-undefined.ts';
import type { JobSnapshot } from '../../../../core/contracts/job.ts';
import { isFinal } from '../../../../core/model/job.ts';
import { Badge, Card, Scroll } from '../../parts/basics.tsx';
import { moment, span } from '../../parts/format.ts';
import { oneLine } from '../../parts/value.tsx';
import { useDashboard } from '../../state/context.ts';
import { useNow, usePoll } from '../../state/hooks.ts';

const DEEPEST_CAUSE = 10;

/** Firefox and Safari leave the message out of a stack. */
function traceOf(error: unknown, depth = 0): string {
  if (!isError(error)) return oneLine(error);
  const [head, stack] = [`${error.name}: ${error.message}`, String(error.stack ?? '')];
  const text = stack.includes(error.message) && stack ? stack : `${head}\n${stack}`.trim();
  if (error.cause === undefined || depth > DEEPEST_CAUSE) return text;
  return `${text}\nCaused by ${traceOf(error.cause, depth + 1)}`;
}

export function Attempts({ job: { attempts, state } }: { job: JobSnapshot }): JSX.Element | null {
  const now = useNow(state === 'running');
  if (attempts.length === 0) return null;
  return (
    <Card title="Attempts">
      <ol class="attempts">
        {attempts.toReversed().map((one, at) => {
          const error = tryOrUndefined(() => one.error);
          const ended = at === 0 && state === 'succeeded' ? state : 'cancelled';
          const outcome = error ? 'failed' : one.endedAt === undefined ? 'running' : ended;
          return (
            <li key={one.number}>
              <div class="row">
                <strong>{one.number}</strong>
                <Badge state={outcome} />
                <small>
                  {moment(one.startedAt)} · {span((one.endedAt ?? now) - one.startedAt)}
                </small>
              </div>
              {error && (
                <details open={at === 0}>
                  <summary>{String(error.message).slice(0, 300) || error.name}</summary>
                  <Scroll label={`The stack of attempt ${one.number}`} class="code">
                    <pre>{traceOf(error)}</pre>
                  </Scroll>
                </details>
              )}
            </li>
          );
        })}
      </ol>
    </Card>
  );
}

export function Logs({ job: { id, state } }: { job: JobSnapshot }): JSX.Element | null {
  const { source } = useDashboard();
  const job = source.job(id);
  const { value: lines = [] } = usePoll(() => job.logs(), '', isFinal(state) ? 30_000 : 1000, job.live$);
  if (lines.length === 0) return null;
  return (
    <Card title="Log">
      <Scroll label="The lines of the log" class="code">
        <ol class="log">
          {lines.map((line, at) => (
            <li key={at} data-level={line.level}>
              <time>{new Date(line.time).toLocaleTimeString('en-GB')}</time> <b>{line.level}</b> {line.message}{' '}
              <small>{tryOrUndefined(() => (line.data === undefined ? '' : oneLine(line.data)))}</small>
            </li>
          ))}
        </ol>
      </Scroll>
    </Card>
  );
}

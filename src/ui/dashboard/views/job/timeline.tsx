import type { JSX } from 'preact';
import type { JobSnapshot, RunStep } from '../../../../core/contracts/job.ts';
import { span } from '../../parts/format.ts';
import { useNow } from '../../state/hooks.ts';
import { titleOf } from './drawing.ts';

export function Timeline({ job: { finishedAt }, steps }: { job: JobSnapshot; steps: readonly RunStep[] }): JSX.Element {
  const now = useNow(finishedAt === undefined, 250);
  const from = Math.min(...steps.map(({ startedAt }) => startedAt));
  const until = Math.max(from + 1, ...steps.map(({ startedAt, endedAt = now }) => Math.max(startedAt, endedAt)));
  const share = (ms: number): string => `${(100 * Math.max(0, ms)) / (until - from)}%`;
  return (
    <ol class="timeline">
      {steps.map((step) => {
        const { key, state, startedAt, endedAt = until } = step;
        return (
          <li key={key} data-state={state}>
            <strong title={titleOf(step)}>{titleOf(step)}</strong>
            <span role="img" aria-label={`${state}, begun after ${span(startedAt - from)}`}>
              <i style={{ left: share(startedAt - from), width: share(endedAt - startedAt) }} />
            </span>
            <small>{span(endedAt - startedAt)}</small>
          </li>
        );
      })}
    </ol>
  );
}

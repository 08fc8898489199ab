import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { JobFilter, JobSnapshot } from '../../../../core/contracts/job.ts';
import { Confirm, ErrorMessage } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { useDashboard } from '../../state/context.ts';
import { useAction } from '../../state/hooks.ts';
import { actOnAll, type BulkReport, idsMatching, STATES_FOR, type Verb } from './bulk.ts';

const WORDS = { retry: ['Retry', 'Retried'], cancel: ['Cancel', 'Cancelled'] };

interface Props {
  readonly filter: JobFilter;
  readonly jobs: readonly JobSnapshot[];
  readonly selected: readonly JobSnapshot[];
  onDone(): void;
}

/** Acts on the jobs that are selected, or with none selected on all that match the filter. */
export function BulkBar({ filter, jobs, selected, onDone }: Props): JSX.Element {
  const { source } = useDashboard();
  const action = useAction();
  const [report, setReport] = useState<BulkReport>();
  const running = useRef<AbortController | undefined>(undefined);
  useEffect(() => () => running.current?.abort(), []);

  function buttonFor(verb: Verb): JSX.Element | null {
    const [word] = WORDS[verb];
    const states = STATES_FOR[verb].filter((state) => (filter.state ?? state) === state);
    const fitting = (selected.length > 0 ? selected : jobs).filter(({ state }) => states.includes(state));
    const act = (ids: Iterable<string> | AsyncIterable<string>): Promise<void> => {
      running.current = new AbortController();
      const { signal } = running.current;
      return action.run(() => actOnAll(source, verb, ids, signal, setReport).finally(onDone));
    };
    if (fitting.length === 0 || action.busy) return null;
    if (selected.length > 0)
      return (
        <button type="button" onClick={() => act(fitting.map(({ id }) => id))}>
          {word} {fitting.length}
        </button>
      );
    const question = `${word} every ${states.join(', ').replace(/, (\w+)$/, ' or $1')} job that matches the filter, on all pages?`;
    return (
      <Confirm question={question} onYes={() => act(idsMatching(source, { ...filter, state: states }))}>
        {word} all
      </Confirm>
    );
  }

  const told =
    report &&
    `${WORDS[report.verb][1]} ${count(report.done)}${report.refused ? `, and ${count(report.refused)} refused` : ''}${report.over ? '.' : ' so far…'}`;
  return (
    <>
      <div class="row bulk">
        <small role="status">
          {selected.length > 0 && !action.busy
            ? `${selected.length} selected. The list holds still meanwhile.`
            : (told ?? 'Newest first')}
        </small>
        {action.busy && (
          <button type="button" onClick={() => running.current?.abort()}>
            Stop
          </button>
        )}
        {buttonFor('retry')}
        {buttonFor('cancel')}
      </div>
      <ErrorMessage error={action.error ?? report?.error} />
    </>
  );
}

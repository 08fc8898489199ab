import type { JSX } from 'preact';
import type { BulkFilter, JobSnapshot } from '../../../../core/contracts/job.ts';
import { STATES_FOR, type Verb } from '../../../../core/features/control/calls.ts';
import { useBulk, WORDS } from './use-bulk.tsx';

interface Props {
  readonly filter: BulkFilter;
  readonly jobs: readonly JobSnapshot[];
  readonly selected: readonly JobSnapshot[];
  onDone(): void;
}

/** Acts on the jobs that are selected, or with none selected on all that match the filter. */
export function BulkBar({ filter, jobs, selected, onDone }: Props): JSX.Element {
  const { busy, status, controls, ask, act } = useBulk(onDone);

  function buttonFor(verb: Verb): JSX.Element | null {
    const fitting = (selected.length > 0 ? selected : jobs).filter(({ state }) => STATES_FOR[verb].includes(state));
    const ids = fitting.map(({ id }) => id);
    if (ids.length === 0) return null;
    function onClick(): void {
      if (selected.length === 0) ask(verb, { ...filter, all: true });
      else if (verb === 'delete') ask(verb, { ids });
      else act(verb, [{ ids }], ids.length);
    }
    // It stays in place while it is busy, so that the focus has somewhere to return to.
    return (
      <button type="button" aria-disabled={busy} onClick={() => busy || onClick()}>
        {WORDS[verb][0]} {selected.length > 0 ? ids.length : 'all'}
      </button>
    );
  }

  return (
    <div class="row bulk">
      <small role="status">
        {selected.length > 0 && !busy
          ? `${selected.length} selected. The list holds still meanwhile.`
          : (status ?? 'Newest first')}
      </small>
      {buttonFor('retry')}
      {buttonFor('cancel')}
      {buttonFor('delete')}
      {controls}
    </div>
  );
}

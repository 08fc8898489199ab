import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { BulkFilter } from '../../../../core/contracts/job.ts';
import type { Verb } from '../../../../core/features/control/calls.ts';
import { type Preview, preview } from '../../../../core/features/control/preview.ts';
import { ErrorMessage, Question } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { useDashboard } from '../../state/context.ts';
import { useAction } from '../../state/hooks.ts';

export const WORDS = { retry: ['Retry', 'Retried'], cancel: ['Cancel', 'Cancelled'], delete: ['Delete', 'Deleted'] };

interface Bulk {
  readonly busy: boolean;
  /** What it is doing, or did last. */
  readonly status: string | undefined;
  /** The button that stops it, its question and its error. */
  readonly controls: JSX.Element;
  /** Counts the jobs that match, and acts once the user has agreed to that number. */
  ask(verb: Verb, filter: BulkFilter): void;
  /** `total` is how many jobs the filters match in all. */
  act(verb: Verb, filters: readonly BulkFilter[], total: number): void;
}

const jobsText = (number: number): string => `${count(number)} ${number === 1 ? 'job' : 'jobs'}`;

/** Changes many jobs, with progress. Leaving the view stops it. */
export function useBulk(onDone: () => void): Bulk {
  const { jobs } = useDashboard().source;
  const action = useAction();
  const [status, setStatus] = useState<string>();
  const [asked, setAsked] = useState<Preview & { verb: Verb }>();
  const running = useRef<AbortController | undefined>(undefined);
  useEffect(() => () => running.current?.abort(), []);

  function run(work: (signal: AbortSignal) => Promise<void>): void {
    running.current = new AbortController();
    const { signal } = running.current;
    void action.run(() => work(signal).catch((error) => error === signal.reason || Promise.reject(error)));
  }

  const ask: Bulk['ask'] = (verb, filter) =>
    run(async (signal) => {
      setStatus('Counting…');
      const found = await preview(jobs, verb, filter, signal).finally(() => setStatus(undefined));
      if (found.count > 0) setAsked({ ...found, verb });
      else setStatus(`There is no job to ${verb}.`);
    });

  const act: Bulk['act'] = (verb, filters, total) =>
    run(async (signal) => {
      let changed = 0;
      const text = (): string => `${WORDS[verb][1]} ${count(changed)}${changed === total ? '' : ` of ${count(total)}`}`;
      setStatus(`${text()} so far…`);
      try {
        for (const filter of filters) {
          const before = changed;
          const onProgress = (soFar: number): void => {
            changed = before + soFar;
            setStatus(`${text()} so far…`);
          };
          await jobs[verb](filter, { signal, onProgress });
        }
      } finally {
        setStatus(`${text()}.`);
        onDone();
      }
    });

  const controls = (
    <>
      {action.busy && (
        <button type="button" onClick={() => running.current?.abort()}>
          Stop
        </button>
      )}
      {asked && (
        <Question
          text={`${WORDS[asked.verb][0]} ${jobsText(asked.count)}${asked.verb === 'delete' ? ' for good, with any children' : ''}?`}
          onAnswer={(yes) => {
            setAsked(undefined);
            if (yes) act(asked.verb, [asked.filter], asked.count);
          }}
        />
      )}
      <ErrorMessage error={action.error} />
    </>
  );
  return { busy: action.busy, status, controls, ask, act };
}

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RunHistory } from '../../../../core/contracts/job.ts';
import { ErrorMessage } from '../../parts/basics.tsx';
import { useDashboard } from '../../state/context.ts';
import { useAction } from '../../state/hooks.ts';

/** JSON, or else text. */
function valueIn(text: string): unknown {
  try {
    return text.trim() ? JSON.parse(text) : undefined;
  } catch (error) {
    if (/^\s*[[{]/.test(text)) throw new Error(`The value is not JSON: ${(error as Error).message}`);
    return text;
  }
}

export function Signals({ id, history: { graph, steps } }: { id: string; history: RunHistory }): JSX.Element {
  const handle = useDashboard().source.job(id);
  const { run, error } = useAction();
  /** A signal is kept, so a second click would answer the next question of that name. */
  const [answered, setAnswered] = useState<string[]>([]);
  const [sent, setSent] = useState('');
  const waits = steps.filter(({ kind, state }) => kind === 'waitFor' && state === 'waiting');
  const approvals = waits.filter(({ node }) => graph?.nodes.some((one) => one.id === node && one.kind === 'approve'));
  const awaited = waits.find((step) => !approvals.includes(step))?.name;

  function send(event: SubmitEvent): void {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const name = String(fields.get('signal'));
    setSent('');
    void run(() => handle.send(name, valueIn(String(fields.get('value')))).then(() => setSent(`Sent “${name}”.`)));
  }
  return (
    <>
      {approvals.map(({ key, name, startedAt }) => {
        const asking = `${key} ${startedAt}`;
        const answer = (yes: boolean): Promise<void> =>
          run(() => handle.send(name, yes).then(() => setAnswered([...answered, asking])));
        return answered.includes(asking) ? null : (
          <div key={key} class="row callout">
            <p>
              It waits for the approval <strong>{name}</strong>.
            </p>
            <span class="row end">
              <button type="button" onClick={() => answer(false)}>
                Reject
              </button>
              <button type="button" class="primary" onClick={() => answer(true)}>
                Approve
              </button>
            </span>
          </div>
        );
      })}
      <details class="signal" open={awaited !== undefined}>
        <summary>{awaited === undefined ? 'Send a signal' : `It waits for the signal “${awaited}”`}</summary>
        <form class="filters" onSubmit={send}>
          <input
            key={awaited}
            name="signal"
            defaultValue={awaited ?? ''}
            placeholder="signal"
            aria-label="Signal"
            required
          />
          <input name="value" placeholder="value, as JSON or text" aria-label="Value" />
          <button type="submit">Send</button>
        </form>
        <small role="status">{sent}</small>
      </details>
      <ErrorMessage error={error} />
    </>
  );
}

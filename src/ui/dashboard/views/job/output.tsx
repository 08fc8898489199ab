import type { JSX } from 'preact';
import { followedOutput } from '../../../bindings/followed-output.ts';
import { Card, ErrorMessage, Scroll } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { oneLine } from '../../parts/value.tsx';
import { useDashboard } from '../../state/context.ts';
import { useLive } from '../../state/hooks.ts';

const CHUNKS_SHOWN = 5000;
const CHARACTERS_SHOWN = 200_000;

/** Texts run together, as a model's tokens must. Any other value has a line of its own. */
const textOf = (chunk: unknown): string => (typeof chunk === 'string' ? chunk : `${oneLine(chunk)}\n`);

export function Output({ id }: { id: string }): JSX.Element | null {
  const { source } = useDashboard();
  const { chunks = [], error } = useLive(() => followedOutput(source.job(id))).value ?? {};
  if (chunks.length === 0 && !error) return null;
  const text = chunks.slice(-CHUNKS_SHOWN).map(textOf).join('');
  const isCut = chunks.length > CHUNKS_SHOWN || text.length > CHARACTERS_SHOWN;
  const size = `${isCut ? 'The end of ' : ''}${count(chunks.length)} ${chunks.length === 1 ? 'chunk' : 'chunks'}`;
  return (
    <Card title="Output" aside={<small>{size}</small>}>
      <ErrorMessage error={error} />
      <Scroll label="The chunks of the output" class="code output">
        <pre>{text.slice(-CHARACTERS_SHOWN)}</pre>
      </Scroll>
    </Card>
  );
}

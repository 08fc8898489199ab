import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Picture } from './picture.tsx';
import type { Line } from './runtime/messages.ts';

interface Props {
  readonly lines: readonly Line[];
  goTo(line: number): void;
}

export function Console({ lines, goTo }: Props): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  // The console follows its last line, unless the visitor has scrolled up to read.
  const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = box.current ?? {};
  const following = scrollHeight - scrollTop - clientHeight < 100;
  useLayoutEffect(() => void (following && box.current?.scrollTo(0, box.current.scrollHeight)), [lines]);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <div class="console" role="log" aria-label="Console" tabIndex={0} ref={box}>
      {lines.length === 0 && <p data-level="note">Press Run, or Ctrl+Enter. What the code prints shows here.</p>}
      {lines.map(({ level, text, pictures, place }, at) => (
        <p key={at} data-level={level}>
          {text}
          {pictures?.map((blob, index) => (
            <Picture key={index} blob={blob} />
          ))}
          {place && (
            <button type="button" onClick={() => goTo(place.line)}>
              line {place.line}
            </button>
          )}
        </p>
      ))}
    </div>
  );
}

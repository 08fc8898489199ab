import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../core/base/errors.ts';
import { useDashboard } from '../state/context.ts';
import { moment, relative } from './format.ts';

interface Children {
  readonly children?: ComponentChildren;
}

export function Link({ to, ...rest }: { to: string } & JSX.HTMLAttributes<HTMLAnchorElement>): JSX.Element {
  const { router } = useDashboard();
  function follow(event: MouseEvent): void {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    router.go(to);
  }
  return <a href={router.hrefOf(to)} onClick={follow} {...rest} />;
}

export function Badge({ state, children }: { state: string } & Children): JSX.Element {
  return (
    <span class="badge" data-state={state}>
      {children ?? state}
    </span>
  );
}

export function When({ time, now }: { time: number; now: number }): JSX.Element {
  return <time title={moment(time)}>{relative(time, now)}</time>;
}

export function ErrorMessage({ error }: { error: unknown }): JSX.Element | null {
  return error ? (
    <p class="trouble" role="alert">
      {messageOf(error)}
    </p>
  ) : null;
}

export function Empty({ children }: Children): JSX.Element {
  return <p class="empty">{children}</p>;
}

export function Card({ title, aside, children }: { title: string; aside?: ComponentChildren } & Children): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h3>{title}</h3>
        {aside}
      </header>
      {children}
    </section>
  );
}

type ScrollProps = { label: string; class?: string } & Children;

/** What can scroll must take the focus, or a keyboard could not scroll it. */
export function Scroll({ label, children, class: kind = '' }: ScrollProps): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: see above
    <figure class={`scroll ${kind}`} aria-label={label} tabIndex={0}>
      {children}
    </figure>
  );
}

/** A dialog that is open for as long as it is shown. Escape answers no. */
export function Question({ text, onAnswer }: { text: string; onAnswer(yes: boolean): void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={text} onClose={() => onAnswer(dialog.current?.returnValue === 'yes')}>
      <p>{text}</p>
      <div class="row end">
        <button type="button" onClick={() => dialog.current?.close()}>
          No
        </button>
        <button type="button" class="primary" onClick={() => dialog.current?.close('yes')}>
          Yes
        </button>
      </div>
    </dialog>
  );
}

/** A button that asks before it acts. */
export function Confirm({ question, onYes, children }: { question: string; onYes(): void } & Children): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  function answer(yes: boolean): void {
    setAsking(false);
    if (yes) onYes();
  }
  return (
    <>
      <button type="button" onClick={() => setAsking(true)}>
        {children}
      </button>
      {isAsking && <Question text={question} onAnswer={answer} />}
    </>
  );
}

import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { mountDashboard } from 'tidework/dashboard';
import logo from '../../site/assets/logo.svg';
import { Console } from './console.tsx';
import { EXAMPLES } from './examples.ts';
import { useValue } from './hooks.ts';
import { network } from './runtime/network.ts';
import type { Session } from './runtime/session.ts';
import { Sides } from './sides.tsx';
import type { Workbench } from './workbench.ts';

interface Props {
  readonly session: Session;
  readonly bench: Workbench;
}

function Reset({ session }: Pick<Props, 'session'>): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  return (
    <>
      <button type="button" onClick={() => dialog.current?.showModal()}>
        Reset
      </button>
      <dialog ref={dialog} aria-label="Reset">
        <p>Delete your code and all jobs?</p>
        <form method="dialog" class="row end">
          <button type="submit">No</button>
          <button type="submit" class="primary" onClick={() => session.reset()}>
            Yes
          </button>
        </form>
      </dialog>
    </>
  );
}

function Header({ session, bench }: Props): JSX.Element {
  const { shown, ownCount, fromLink } = useValue(bench.state$);
  const running = useValue(session.running$);
  return (
    <header>
      <h1>
        <a href="../">
          <img src={logo} alt="" width={26} height={26} /> Tidework
        </a>{' '}
        <span>playground</span>
        {import.meta.env.PROD && (
          <a class="manual" href="../docs/">
            Manual
          </a>
        )}
      </h1>
      <select
        aria-label="Example"
        value={fromLink ? 'link' : shown}
        onChange={({ currentTarget }) => bench.pick(Number(currentTarget.value))}
      >
        {fromLink && <option value="link">From a link</option>}
        {Array.from({ length: ownCount }, (_, at) => (
          <option key={-1 - at} value={-1 - at}>
            {at === 0 ? 'Your code' : `Your earlier code ${at}`}
          </option>
        ))}
        {EXAMPLES.map(({ title }, at) => (
          <option key={title} value={at}>
            {title}
          </option>
        ))}
      </select>
      <button type="button" class="primary" data-running={running} title="Ctrl+Enter" onClick={() => bench.run()}>
        Run
      </button>
      <button
        type="button"
        title="Ends the script, cancels every job and removes the schedules"
        onClick={() => session.stop()}
      >
        Stop
      </button>
      <span class="row end">
        <button type="button" onClick={() => bench.share()}>
          Share
        </button>
        <Reset session={session} />
      </span>
    </header>
  );
}

function FaultButtons({ session }: Pick<Props, 'session'>): JSX.Element {
  const offline = useValue(network.value$) === 'offline';
  return (
    <div class="row breakers">
      <h2>Break it</h2>
      <button type="button" onClick={() => session.killWorkers()}>
        Kill workers
      </button>
      <button type="button" data-on={offline} onClick={() => network.set(offline ? 'online' : 'offline')}>
        {offline ? 'Go online' : 'Go offline'}
      </button>
      <button type="button" onClick={() => location.reload()}>
        Reload
      </button>
      <button type="button" onClick={() => open(`${location.pathname}#/jobs`, '_blank', 'noopener')}>
        Second tab
      </button>
    </div>
  );
}

export function Page({ session, bench }: Props): JSX.Element {
  const [editor, board] = [useRef<HTMLDivElement>(null), useRef<HTMLDivElement>(null)];
  const { fromLink } = useValue(bench.state$);
  const remote = useValue(session.deployment$)?.remote;
  useEffect(() => {
    editor.current?.append(bench.editor.element);
    const dashboard = mountDashboard(board.current as HTMLElement, session.app, {
      tasks: () => session.deployment$.value?.program.tasks ?? [],
    });
    session.view$.subscribe(dashboard.navigate);
    // It is large, so it waits until the page has been drawn.
    setTimeout(() => bench.editor.loadTypes(), 500);
  }, []);
  return (
    <>
      <Header session={session} bench={bench} />
      <main>
        <section class="code" aria-label="Editor">
          {fromLink && (
            <p class="notice" role="status">
              This code came in a link. Read it first: nothing runs until you press Run.
            </p>
          )}
          <div class="editor" ref={editor} />
          <FaultButtons session={session} />
          <Console lines={useValue(session.lines$)} goTo={(line) => bench.editor.goTo(line)} />
        </section>
        <section class="board" aria-label="Dashboard">
          {remote && <Sides device={session.app} remote={remote} />}
          <div key="dashboard" class="dashboard" ref={board} />
        </section>
      </main>
    </>
  );
}

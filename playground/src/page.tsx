import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { BehaviorSubject } from 'rxjs';
import { mountDashboard } from '../../src/ui/dashboard/index.ts';
import { Confirm } from '../../src/ui/dashboard/parts/basics.tsx';
import { useLive } from '../../src/ui/dashboard/state/hooks.ts';
import { Console } from './console.tsx';
import { EXAMPLES } from './examples.ts';
import logo from './logo.svg';
import { offline$, setOffline } from './runtime/network.ts';
import type { Session } from './runtime/session.ts';
import type { Workbench } from './workbench.ts';

interface Props {
  readonly session: Session;
  readonly bench: Workbench;
}

const useValue = <T,>(subject: BehaviorSubject<T>): T => useLive(() => subject).value ?? subject.value;

function Header({ session, bench }: Props): JSX.Element {
  const { shown, ownCount, fromLink } = useValue(bench.state$);
  const running = useValue(session.running$);
  return (
    <header>
      <h1>
        <img src={logo} alt="" width={26} height={26} /> Tidework <span>playground</span>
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
        <Confirm question="Delete your code and all jobs?" onYes={() => session.reset()}>
          Reset
        </Confirm>
      </span>
    </header>
  );
}

function FaultButtons({ session }: Pick<Props, 'session'>): JSX.Element {
  const offline = useValue(offline$);
  return (
    <div class="row breakers">
      <h2>Break it</h2>
      <button type="button" onClick={() => session.killWorkers()}>
        Kill workers
      </button>
      <button type="button" data-on={offline} onClick={() => setOffline(!offline)}>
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
  const [editor, board] = [useRef<HTMLDivElement>(null), useRef<HTMLElement>(null)];
  const { fromLink } = useValue(bench.state$);
  useEffect(() => {
    editor.current?.append(bench.editor.element);
    const dashboard = mountDashboard(board.current as HTMLElement, session.app, { tasks: () => session.pool.tasks() });
    session.view$.subscribe(dashboard.navigate);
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
        <section class="board" aria-label="Dashboard" ref={board} />
      </main>
    </>
  );
}

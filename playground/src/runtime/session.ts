import { BehaviorSubject, Subject } from 'rxjs';
import { type BrowserApp, createApp } from '../../../src/adapters/browser/create-app.ts';
import type { JobEvent } from '../../../src/core/contracts/job-event.ts';
import { compile } from './compile.ts';
import { faultOf, type Line, STORE, type WorkerMessage } from './messages.ts';
import { spawn } from './spawn.ts';
import { WorkerPool } from './worker-pool.ts';

const LINES_KEPT = 300;

/** One tab of the playground: its app, its workers, and the script that it is running. */
export class Session {
  readonly app: BrowserApp;
  readonly pool: WorkerPool;
  readonly lines$ = new BehaviorSubject<readonly Line[]>([]);
  readonly running$ = new BehaviorSubject(false);
  /** The views of the dashboard that show what a run is doing. */
  readonly view$ = new Subject<string>();
  /** The version of the code that was last run in this tab. */
  version: string | undefined;
  readonly #tabs = new BroadcastChannel('tidework-playground:reset');
  #endScript: (() => void) | undefined;

  private constructor(app: BrowserApp) {
    this.app = app;
    this.pool = new WorkerPool(app, (line) => this.print(line));
    this.#tabs.onmessage = () => location.reload();
    app.events$.subscribe((event) => void this.#logEvent(event));
  }

  static async open(): Promise<Session> {
    let session: Session | undefined;
    const log = (message: string, detail?: unknown): void =>
      session?.print({ level: 'warn', text: `${message} ${Object(detail).message ?? ''}` });
    const onLog = ({ task, message }: { task: string; message: string }): void =>
      session?.print({ level: 'log', text: `[${task}] ${message}` });
    const plugins = [{ name: 'console', version: '1', provides: { hooks: { onLog } } }];
    session = new Session(
      await createApp({
        store: `indexeddb:${STORE}`,
        backgroundSync: false,
        logger: { warn: log, error: log },
        plugins,
      }),
    );
    await session.pool.start();
    const { scheduled, queued, running, waiting } = await session.app.jobs.counts();
    const left = scheduled + queued + running + waiting;
    if (left > 0)
      session.print({
        level: 'note',
        text: left === 1 ? 'One job was unfinished, and carries on.' : `${left} jobs were unfinished, and carry on.`,
      });
    return session;
  }

  print(line: Line): void {
    this.lines$.next([...this.lines$.value.slice(1 - LINES_KEPT), line]);
  }

  async run(source: string): Promise<void> {
    const compiled = await compile(source);
    this.#endScript?.();
    this.version = compiled.version;
    this.lines$.next([]);
    if (compiled.fault) return this.print(compiled.fault);

    const { version, code } = compiled;
    this.print({ level: 'note', text: `Running version ${version.slice(0, 8)}` });
    const finish = (line: Line): void => {
      this.#endScript?.();
      this.print(line);
    };
    const onMessage = (message: WorkerMessage): void => {
      if (message.kind === 'line') this.print(message.line);
      else if (message.kind === 'started')
        this.view$.next(message.isWorkflow ? `jobs/${encodeURIComponent(message.id)}` : 'jobs');
      else finish(message.fault ?? { level: 'good', text: 'Finished.' });
    };
    const { worker, end } = spawn({ role: 'script', version, code }, onMessage);
    worker.onerror = ({ message }) => finish({ level: 'error', text: message ?? 'A Web Worker could not be loaded.' });
    this.#endScript = () => {
      end();
      this.#endScript = undefined;
      this.running$.next(false);
    };
    this.running$.next(true);
  }

  /** A handler that will not stop is cancelled like any other, and its Web Worker is replaced a second later. */
  async stop(): Promise<void> {
    this.#endScript?.();
    const { app } = this;
    for (const { id } of await app.schedules.list()) await app.schedules.cancel(id);
    let cancelled = 0;
    for (const { name } of await app.queues.list()) cancelled += await app.queues.clear(name);
    const { jobs } = await app.jobs.list({ state: ['queued', 'running', 'waiting'], limit: 10_000, values: false });
    for (const { id } of jobs) cancelled += Number(await app.job(id).cancel({ force: true }));
    this.print({ level: 'note', text: `Stopped, and cancelled ${cancelled} ${cancelled === 1 ? 'job' : 'jobs'}.` });
  }

  killWorkers(): void {
    const killed = this.pool.kill();
    this.print({
      level: 'note',
      text:
        killed > 0
          ? `Killed ${killed} Web ${killed === 1 ? 'Worker' : 'Workers'}.`
          : 'This tab has no Web Worker yet. Run something first.',
    });
  }

  /** Forgets the code and the jobs, in every tab. */
  async reset(): Promise<void> {
    this.#endScript?.();
    await this.app.close({ grace: 0 });
    for (const key of Object.keys(localStorage))
      if (key.startsWith('tidework-playground:')) localStorage.removeItem(key);
    await new Promise((resolve) =>
      Object.assign(indexedDB.deleteDatabase(STORE), { onsuccess: resolve, onerror: resolve }),
    );
    this.#tabs.postMessage('reset');
    history.replaceState(null, '', location.pathname);
    location.reload();
  }

  /** Prints failures and retries, and also successes when no script is running to report them. */
  async #logEvent({ type, id, task }: JobEvent): Promise<void> {
    if (type === 'interrupted') return this.print({ level: 'warn', text: `${task} was interrupted, and runs again.` });
    if (type === 'succeeded' && !this.running$.value) return this.print({ level: 'note', text: `${task} succeeded.` });
    if (type !== 'failed' && type !== 'retrying') return;
    const job = await this.app
      .job(id)
      .get()
      .catch(() => undefined);
    const last = job?.attempts.findLast(({ endedAt }) => endedAt !== undefined);
    if (!last?.error) return;
    if (type === 'failed') this.print(faultOf(last.error, job?.version, `${task} failed. `));
    else
      this.print({
        level: 'warn',
        text: `${task} runs again. Attempt ${last.number} ended with: ${last.error.message}`,
      });
  }
}

import { BehaviorSubject, Subject } from 'rxjs';
import type { JobEvent } from 'tidework';
import { type BrowserApp, createApp } from 'tidework/browser';
import { compile } from './compile.ts';
import { Deployment } from './deployment.ts';
import { faultOf, type Line, type Program, SERVER_STORE, STORE, type WorkerMessage } from './messages.ts';
import { SharedSetting } from './shared-setting.ts';
import { spawn } from './spawn.ts';

const LINES_KEPT = 300;

/** One tab of the playground: its app, its workers, and the script that it is running. */
export class Session {
  readonly app: BrowserApp;
  readonly deployment$ = new BehaviorSubject<Deployment | undefined>(undefined);
  readonly lines$ = new BehaviorSubject<readonly Line[]>([]);
  readonly running$ = new BehaviorSubject(false);
  /** The views of the dashboard that show what a run is doing. */
  readonly view$ = new Subject<string>();
  /** The version of the code that was last run in this tab. */
  version: string | undefined;
  readonly #tabs = new BroadcastChannel('tidework-playground:reset');
  /** The program that was last run in any tab, as JSON. Its workers start again after a reload. */
  readonly #program = new SharedSetting('program', '');
  #deploying: Promise<void> = Promise.resolve();
  #endScript: (() => void) | undefined;

  private constructor(app: BrowserApp) {
    this.app = app;
    this.#tabs.onmessage = () => location.reload();
    app.events$.subscribe((event) => void this.#logEvent(event));
    this.#program.value$.subscribe((json) => this.#deploy(json ? JSON.parse(json) : undefined));
  }

  static async open(): Promise<Session> {
    const app = await createApp({ store: `indexeddb:${STORE}`, backgroundSync: false });
    const { scheduled, queued, running, waiting } = await app.jobs.counts();
    const session = new Session(app);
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
    // As in a deploy, the old code's workers stop, and their jobs are left for the new code's.
    if (this.deployment$.value?.program.version !== version) this.#program.set('');
    await this.#deploying;
    this.#endScript?.();
    const finish = (line: Line): void => {
      this.#endScript?.();
      this.print(line);
    };
    const onMessage = (message: WorkerMessage): void => {
      if (message.kind === 'line') this.print(message.line);
      else if (message.kind === 'loaded')
        this.#program.set(message.program.tasks.length > 0 ? JSON.stringify(message.program) : '');
      else if (message.kind === 'started')
        this.view$.next(message.isWorkflow ? `jobs/${encodeURIComponent(message.id)}` : 'jobs');
      else finish(message.fault ?? { level: 'good', text: 'Finished.' });
    };
    const worker = spawn({ role: 'script', version, code }, onMessage);
    worker.onerror = ({ message }) => finish({ level: 'error', text: message ?? 'A Web Worker could not be loaded.' });
    this.#endScript = () => {
      worker.terminate();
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
    const killed = this.deployment$.value?.kill() ?? 0;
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
    this.#program.set('');
    await this.#deploying;
    await this.app.close();
    for (const key of Object.keys(localStorage)) if (key.startsWith(`${STORE}:`)) localStorage.removeItem(key);
    for (const name of [STORE, SERVER_STORE])
      await new Promise((resolve) =>
        Object.assign(indexedDB.deleteDatabase(name), { onsuccess: resolve, onerror: resolve }),
      );
    this.#tabs.postMessage('reset');
    history.replaceState(null, '', location.pathname);
    location.reload();
  }

  #deploy(program: Program | undefined): void {
    const replace = async (): Promise<void> => {
      const old = this.deployment$.value;
      this.deployment$.next(undefined);
      await old?.stop();
      if (!program) return;
      for (const { id, task } of await this.app.schedules.list())
        if (!program.tasks.some(({ name }) => name === task)) await this.app.schedules.cancel(id);
      const deployment = new Deployment(program);
      await deployment.start((line) => this.print(line)).finally(() => this.deployment$.next(deployment));
    };
    this.#deploying = this.#deploying.then(replace).catch((error) => this.print(faultOf(error, program?.version)));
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
    if (type === 'failed') this.print(faultOf(last.error, this.deployment$.value?.program.version, `${task} failed. `));
    else
      this.print({
        level: 'warn',
        text: `${task} runs again. Attempt ${last.number} ended with: ${last.error.message}`,
      });
  }
}

import { encode } from '../../base/codec/codec.ts';
import { aBoolean, aName, checkOptions, oneOf } from '../../base/options/check-options.ts';
import type { JobHandle, JobSnapshot, LogLine, RunHistory } from '../../contracts/job.ts';
import { readSnapshot } from '../../queue/queries/snapshots.ts';
import type { AppState } from '../app-state.ts';
import type { JobWatcher } from './job-watcher.ts';
import { WatchedJob } from './watched-job.ts';

export class Handle extends WatchedJob implements JobHandle {
  readonly #app: AppState;

  constructor(id: string, app: AppState, watcher: JobWatcher) {
    super(id, watcher);
    this.#app = app;
  }

  get(): Promise<JobSnapshot | undefined> {
    return this.#app.query((tx) => readSnapshot(tx, this.id));
  }

  async cancel(options?: unknown): Promise<boolean> {
    const { force } = checkOptions(options, 'cancel()', { force: aBoolean });
    return this.#app.withEngine(({ cancelById }, database) =>
      database.transact((tx) => cancelById(tx, this.id, force)),
    );
  }

  async retry(options?: unknown): Promise<void> {
    const { from } = checkOptions(options, 'retry()', { from: oneOf(['start']) });
    return this.#app.withEngine(({ retryJob }, database) => database.transact((tx) => retryJob(tx, this.id, !!from)));
  }

  async send(name: string, value?: unknown): Promise<void> {
    const { limits } = this.#app;
    const action = `Cannot send "${aName(limits.nameLength)(name, 'A signal name')}"`;
    const captured = Promise.resolve(encode(value, { action, root: 'value' }, limits));
    captured.catch(() => {});
    return this.#app.withEngine(async ({ sendSignal }, database) => {
      const bytes = await captured;
      return database.transact((tx) => sendSignal(tx, this.id, name, bytes));
    });
  }

  logs(): Promise<LogLine[]> {
    return this.#app.queryWithEngine((engine) => (tx) => engine.readLogs(tx, this.id));
  }

  history(): Promise<RunHistory> {
    return this.#app.queryWithEngine((engine) => (tx) => engine.readHistory(tx, this.id));
  }
}

import { encode } from '../base/codec/codec.ts';
import type { Lazy } from '../base/lazy.ts';
import { aBoolean, aName, checkOptions, oneOf } from '../base/options/check-options.ts';
import type { Limits } from '../base/options/limits.ts';
import type { JobHandle, JobSnapshot, LogLine, RunHistory } from '../contracts/job.ts';
import type { QueueClient } from '../queue/client.ts';
import { readSnapshot } from '../queue/queries/snapshots.ts';
import type { Engine } from './code.ts';
import type { Features } from './features.ts';
import type { JobWatcher } from './streams/job-watcher.ts';
import { WatchedJob } from './streams/watched-job.ts';

/** What the handles of one app share. */
export interface HandleContext {
  readonly client: QueueClient;
  readonly watcher: JobWatcher;
  readonly limits: Limits;
  readonly engine: Lazy<Engine>;
  readonly workflows: Features['workflows'];
}

export class Handle extends WatchedJob implements JobHandle {
  readonly #context: HandleContext;

  constructor(id: string, context: HandleContext) {
    super(id, context.watcher);
    this.#context = context;
  }

  get(): Promise<JobSnapshot | undefined> {
    return this.#context.client.query((tx) => readSnapshot(tx, this.id));
  }

  async cancel(options?: unknown): Promise<boolean> {
    const { force } = checkOptions(options, 'cancel()', { force: aBoolean });
    const { client, engine } = this.#context;
    return client.transact(
      engine.load().then(
        ({ cancelById }) =>
          (tx) =>
            cancelById(tx, this.id, force),
      ),
    );
  }

  async retry(options?: unknown): Promise<void> {
    const { from } = checkOptions(options, 'retry()', { from: oneOf(['start']) });
    const { client, engine } = this.#context;
    return client.transact(
      engine.load().then(
        ({ retryJob }) =>
          (tx) =>
            retryJob(tx, this.id, !!from),
      ),
    );
  }

  async send(name: string, value?: unknown): Promise<void> {
    const { client, limits, workflows } = this.#context;
    const action = `Cannot send "${aName(limits.nameLength)(name, 'A signal name')}"`;
    const ready = Promise.all([encode(value, { action, root: 'value' }, limits), workflows.load()]);
    return client.transact(
      ready.then(
        ([bytes, { sendSignal }]) =>
          (tx) =>
            sendSignal(tx, this.id, name, bytes),
      ),
    );
  }

  logs(): Promise<LogLine[]> {
    const { client, engine } = this.#context;
    return client.query(
      engine.load().then(
        ({ readLogs }) =>
          (tx) =>
            readLogs(tx, this.id),
      ),
    );
  }

  history(): Promise<RunHistory> {
    const { client, workflows } = this.#context;
    return client.query(
      workflows.load().then(
        ({ readHistory }) =>
          (tx) =>
            readHistory(tx, this.id),
      ),
    );
  }
}

import type { Observable } from 'rxjs';
import { encode } from '../base/codec/codec.ts';
import { aName } from '../base/options/check-options.ts';
import type { Limits } from '../base/options/limits.ts';
import type { JobChanges, JobHandle, JobSnapshot, LogLine, OutputChunk, RunHistory } from '../contracts/job.ts';
import type { QueueClient } from '../queue/client.ts';
import { readSnapshot } from '../queue/queries/snapshots.ts';
import type { Operations } from './operations.ts';
import type { JobWatcher } from './streams/job-watcher.ts';
import { observeOutput } from './streams/observe-output.ts';
import { WatchedJob } from './streams/watched-job.ts';

/** What the handles of one app share. */
export interface HandleContext {
  readonly client: QueueClient;
  readonly watcher: JobWatcher;
  readonly limits: Limits;
  readonly operations: Operations['job'];
}

export class Handle extends WatchedJob implements JobHandle {
  readonly #context: HandleContext;
  #output$: Observable<OutputChunk> | undefined;

  constructor(id: string, context: HandleContext) {
    super(id, context.watcher);
    this.#context = context;
  }

  get output$(): Observable<OutputChunk> {
    this.#output$ ??= observeOutput(this);
    return this.#output$;
  }

  async *output(options?: unknown): AsyncGenerator<OutputChunk, void> {
    yield* await this.#context.operations.output(this.id, options);
  }

  get(): Promise<JobSnapshot | undefined> {
    return this.#context.client.query((tx) => readSnapshot(tx, this.id));
  }

  cancel(options?: unknown): Promise<boolean> {
    return this.#context.operations.cancel(this.id, options);
  }

  retry(options?: unknown): Promise<void> {
    return this.#context.operations.retry(this.id, options);
  }

  async update(changes: JobChanges): Promise<boolean> {
    const input = changes?.input;
    const captured = input === undefined ? input : this.#capture(input, `Cannot update job ${this.id}`, 'input');
    return this.#context.operations.update(this.id, changes, captured);
  }

  delete(): Promise<boolean> {
    return this.#context.operations.delete(this.id);
  }

  async send(name: string, value?: unknown, options?: unknown): Promise<void> {
    const { limits, operations } = this.#context;
    const action = `Cannot send "${aName(limits.nameLength)(name, 'A signal name')}"`;
    return operations.send(this.id, name, this.#capture(value, action, 'value'), options);
  }

  logs(): Promise<LogLine[]> {
    return this.#context.operations.logs(this.id);
  }

  history(): Promise<RunHistory> {
    return this.#context.operations.history(this.id);
  }

  explain(): Promise<string> {
    return this.#context.operations.explain(this.id);
  }

  #capture(value: unknown, action: string, root: string): Promise<Uint8Array> {
    const captured = Promise.resolve(encode(value, { action, root }, this.#context.limits));
    captured.catch(() => {});
    return captured;
  }
}

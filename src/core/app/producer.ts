import type { MaybePromise } from '../base/codec/codec.ts';
import { UsageError } from '../base/errors.ts';
import type { JobHandle } from '../contracts/job.ts';
import type { CallOptions } from '../contracts/job-options.ts';
import type { JobRequest } from '../model/job-request.ts';
import type { TaskCall } from '../model/tasks/prepare-request.ts';
import { targetOf } from '../model/tasks/target.ts';
import { enqueueAll } from '../queue/enqueue.ts';
import { snapshotsOf } from '../queue/queries/snapshots.ts';
import { announce, latestDefinitions } from '../tasks/definition-events.ts';
import type { AppState } from './app-state.ts';
import { Handle } from './jobs/handle.ts';
import { JobWatcher } from './jobs/job-watcher.ts';

/** Where an app keeps its producer, for the entry points that enqueue in ways of their own. */
export const PRODUCER: unique symbol = Symbol.for('tidework.producer');

export function producerOf(app: object): Producer {
  return (app as { [PRODUCER]: Producer })[PRODUCER];
}

export function stateOf(app: object): AppState {
  return producerOf(app).app;
}

/** Turns an app's calls into jobs, and jobs into handles. */
export class Producer {
  readonly app: AppState;
  readonly #watcher: JobWatcher;

  constructor(app: AppState) {
    this.app = app;
    this.#watcher = new JobWatcher(app, snapshotsOf);
  }

  handle(id: string): JobHandle<never, never> {
    return new Handle(id, this.app, this.#watcher) as JobHandle as JobHandle<never, never>;
  }

  call(taskOrName: unknown, options: unknown, scheduled = false): TaskCall {
    const { registry, limits, plugins } = this.app;
    this.app.assertOpen();
    const target = targetOf(taskOrName);
    const { name, definition } = target;
    const meant = definition ?? latestDefinitions.get(name);
    if (meant) announce(meant, this.app, !definition);
    if (definition) registry.refuseDuplicate(definition);
    const baggage = plugins?.baggageFor(name, scheduled);
    return { target, options, limits, baggage, schema: (definition ?? registry.get(name))?.input };
  }

  async enqueue(
    taskOrName: unknown,
    options: CallOptions | undefined,
    prepare: (call: TaskCall) => MaybePromise<JobRequest[]>,
  ): Promise<JobHandle<never, never>[]> {
    const { transaction, ...rest } = options ?? {};
    const requests = prepare(this.call(taskOrName, options && Object.hasOwn(options, 'transaction') ? rest : options));
    const ids = await (transaction === undefined
      ? this.app.writes.enqueue(requests)
      : this.#enqueueIn(transaction, await requests));
    this.app.runtime.onEnqueue?.();
    return ids.map((id) => this.handle(id));
  }

  /** It does not wait its turn behind the app's other writes, which may be waiting for this very transaction. */
  #enqueueIn(transaction: object, requests: JobRequest[]): Promise<string[]> {
    const { database } = this.app;
    if (requests[0]?.debounce) throw new UsageError('A call in a "transaction" only inserts, so it cannot "debounce".');
    const plan = database.plan((tx) => enqueueAll(tx, requests));
    if (database.store.transactIn) return database.store.transactIn(transaction, plan);
    throw new UsageError('The option "transaction" needs PostgreSQL. On SQLite, use delaySync().');
  }
}

import type { MaybePromise } from '../base/codec/codec.ts';
import { UsageError } from '../base/errors.ts';
import type { Baggage } from '../contracts/hooks.ts';
import type { JobHandle } from '../contracts/job.ts';
import type { CallOptions } from '../contracts/job-options.ts';
import type { JobRequest } from '../model/job-request.ts';
import type { TaskCall } from '../model/tasks/prepare-request.ts';
import { targetOf } from '../model/tasks/target.ts';
import { enqueueAll } from '../queue/enqueue.ts';
import { announce, latestDefinitions } from '../tasks/definition-events.ts';
import { PRODUCER } from '../tasks/open-apps.ts';
import type { AppState } from './app-state.ts';
import type { Features } from './features.ts';
import type { HandleContext } from './handle.ts';
import { Handle } from './handle.ts';
import type { Operations } from './operations.ts';
import { JobWatcher } from './streams/job-watcher.ts';

export function producerOf(app: object): Producer {
  return Reflect.get(app, PRODUCER);
}

/** Turns an app's calls into jobs, and jobs into handles. */
export class Producer {
  readonly app: AppState;
  readonly features: Features;
  #operations: Operations | undefined;
  readonly #handles: HandleContext;

  constructor(app: AppState, features: Features) {
    const { client, limits } = app;
    this.app = app;
    this.features = features;
    const operations = this.forward(
      'job',
      ['logs', 'history', 'explain', 'output', 'delete'],
      ['cancel', 'retry', 'send', 'update'],
    );
    this.#handles = { client, limits, operations, watcher: new JobWatcher(client) };
  }

  async operations(): Promise<Operations> {
    const engine = await this.features.engine.load();
    this.#operations ??= engine.operationsOf(this.app, this.features, (id) => this.handle(id));
    return this.#operations;
  }

  /** Methods that call those of the engine. While it loads, each call keeps its place among the app's writes. */
  forward<Group extends keyof Operations, Name extends keyof Operations[Group]>(
    group: Group,
    reads: readonly Name[],
    writes: readonly Name[],
  ): Pick<Operations[Group], Name> {
    const methods = [...reads, ...writes].map((name) => [
      name,
      (...given: unknown[]) =>
        this.app.client[reads.includes(name) ? 'afterWrites' : 'inTurn'](async () =>
          Reflect.apply((await this.operations())[group][name] as never, undefined, given),
        ),
    ]);
    return Object.fromEntries(methods);
  }

  handle(id: string): JobHandle<never, never, never> {
    return new Handle(id, this.#handles) as JobHandle as JobHandle<never, never, never>;
  }

  call(taskOrName: unknown, options: unknown, scheduled = false, trace?: Baggage): TaskCall {
    const { client, database, registry, limits, plugins } = this.app;
    client.assertOpen();
    const target = targetOf(taskOrName);
    const { name, definition } = target;
    const meant = definition ?? latestDefinitions.get(name);
    if (meant) announce(meant, database, !definition);
    if (definition) registry.refuseDuplicate(definition);
    const baggage = plugins?.baggageFor(name, scheduled, trace);
    return { target, options, limits, baggage, schema: (definition ?? registry.get(name))?.input };
  }

  async enqueue(
    taskOrName: unknown,
    options: CallOptions | undefined,
    prepare: (call: TaskCall) => MaybePromise<JobRequest[]>,
  ): Promise<JobHandle<never, never, never>[]> {
    const { transaction, ...rest } = options ?? {};
    const requests = prepare(this.call(taskOrName, options && Object.hasOwn(options, 'transaction') ? rest : options));
    const ids = await (transaction === undefined
      ? this.app.client.writes.enqueue(requests)
      : this.#enqueueIn(transaction, await requests));
    this.app.runtime.onEnqueue?.();
    return ids.map((id) => this.handle(id));
  }

  /** This skips the app's write queue, since the writes in there may be waiting for the caller's transaction. */
  #enqueueIn(transaction: object, requests: JobRequest[]): Promise<string[]> {
    const { database } = this.app;
    if (requests[0]?.debounce) throw new UsageError('A call in a "transaction" only inserts, so it cannot "debounce".');
    const plan = database.plan((tx) => enqueueAll(tx, requests));
    if (database.store.transactIn) return database.store.transactIn(transaction, plan);
    throw new UsageError('The option "transaction" needs PostgreSQL. On SQLite, use delaySync().');
  }
}

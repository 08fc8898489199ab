import type { Subscriber, TeardownLogic } from 'rxjs';
import type { CallSite } from '../base/call-sites/call-site.ts';
import { AppClosedError, hasCode } from '../base/errors.ts';
import { Observable } from '../base/observable.ts';
import { defaultLimits, type Limits } from '../base/options/limits.ts';
import type { Logger } from '../contracts/logger.ts';
import type { ScheduleBackend } from '../contracts/schedule-backend.ts';
import { Registry } from '../model/tasks/registry.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';
import type { Database, Query } from '../queue/records/database.ts';
import { WriteQueue } from '../queue/write-queue.ts';
import type { Engine, Runtime } from './runtime.ts';
import { Workers } from './workers.ts';

type Settings = Partial<{
  limits: Limits;
  logger: Logger;
  version: string;
  schedules: ScheduleBackend | undefined;
  site: CallSite;
}>;

/** What the parts of one app share. */
export class AppState {
  readonly database: Database;
  readonly limits: Limits;
  readonly logger: Logger;
  readonly runtime: Runtime;
  readonly version: string | undefined;
  /** Undefined where schedules are kept in the store. */
  readonly scheduleBackend: ScheduleBackend | undefined;
  /** Where `createApp` was called. */
  readonly site: CallSite | undefined;
  readonly registry: Registry;
  readonly writes: WriteQueue;
  readonly workers = new Workers(this);
  /** Undefined until the app has a plugin. */
  plugins: PluginSet | undefined;
  readonly #subscribers = new Set<Subscriber<never>>();
  readonly #reads = new Set<Promise<unknown>>();
  #closed = false;

  constructor(database: Database, runtime: Runtime, settings: Settings) {
    this.database = database;
    this.runtime = runtime;
    this.site = settings.site;
    this.registry = new Registry(runtime.isSameTask);
    this.limits = settings.limits ?? defaultLimits;
    this.logger = neverThrowing(settings.logger ?? console);
    this.version = settings.version;
    this.scheduleBackend = settings.schedules;
    this.writes = new WriteQueue(database);
  }

  get closed(): boolean {
    return this.#closed;
  }

  assertOpen(): void {
    if (this.#closed) throw new AppClosedError();
  }

  async inTurn<T>(write: () => Promise<T>): Promise<T> {
    this.assertOpen();
    return this.writes.inTurn(write);
  }

  /** The call keeps its place among the app's writes while the engine loads. */
  withEngine<T>(work: (engine: Engine, database: Database) => Promise<T>): Promise<T> {
    return this.inTurn(async () => work(await this.runtime.loadEngine(), this.database));
  }

  queryWithEngine<T>(operation: (engine: Engine) => Query<T>): Promise<T> {
    return this.query(this.runtime.loadEngine().then(operation));
  }

  /** It sees this app's earlier writes, awaited or not. */
  async query<T>(operation: Query<T> | Promise<Query<T>>): Promise<T> {
    this.assertOpen();
    const read = Promise.all([operation, this.writes.flushed]).then(([ready]) => this.database.query(ready));
    this.#reads.add(read);
    return read.finally(() => this.#reads.delete(read));
  }

  /** An observable that completes when the app closes. */
  stream<T>(subscribe: (subscriber: Subscriber<T>) => TeardownLogic): Observable<T> {
    return new Observable((subscriber) => {
      this.assertOpen();
      this.#subscribers.add(subscriber as Subscriber<never>);
      subscriber.add(() => this.#subscribers.delete(subscriber as Subscriber<never>));
      return subscribe(subscriber);
    });
  }

  /** A stream outlasts a store that is away for a while, but not one that it can never read again. */
  readFailed(error: unknown, subscribers: readonly Subscriber<never>[]): void {
    if (hasCode(error, 'STORE_TOO_NEW', 'STORE_DAMAGED')) for (const subscriber of subscribers) subscriber.error(error);
  }

  /** Refuses new calls, ends the streams and waits for the calls under way. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const subscriber of this.#subscribers) subscriber.complete();
    await Promise.allSettled([this.writes.flushed, ...this.#reads]);
  }
}

/** Most calls come from code that is mending something, which a logger that throws must not keep from finishing. */
function neverThrowing(logger: Logger): Logger {
  const at =
    (level: keyof Logger): Logger['warn'] =>
    async (...line) => {
      try {
        await logger[level](...line);
      } catch {
        // There is nowhere left to report it.
      }
    };
  return { warn: at('warn'), error: at('error') };
}

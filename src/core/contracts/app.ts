// An app lists its plugins and a plugin is given its app, so their types share this file.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Observable } from 'rxjs';
import type { TypeOptions } from '../base/codec/defined-types.ts';
import type { Duration } from '../base/options/duration.ts';
import type { Limits } from '../base/options/limits.ts';
import type { Hooks, Metric, Middleware } from './hooks.ts';

import type { JobHandle, Jobs, Queues } from './job.ts';
import type { JobEvent } from './job-event.ts';
import type { CallOptions, MapOptions } from './job-options.ts';
import type { Logger } from './logger.ts';
import type { QueueStore } from './queue-store.ts';
import type { ResultBackend } from './result-backend.ts';
import type { JobScheduler, Schedule, ScheduleOptions, Schedules } from './schedule.ts';
import type { ScheduleBackend } from './schedule-backend.ts';
import type { AnyTask, Call, TaskRef, Tasks } from './task.ts';

export interface AppOptions {
  /** A store, or a URL such as `memory:`, `sqlite:jobs.db`, `postgres://…` or `indexeddb:my-app`. */
  readonly store?: QueueStore | string | undefined;
  /** Keeps results apart from the store: a backend or, in Node, `memory:`, `file:DIR` or `sqlite:PATH`. */
  readonly results?: ResultBackend | string | undefined;
  /** Keeps schedules apart from the store: a backend, or a URL that a plugin knows. */
  readonly schedules?: ScheduleBackend | string | undefined;
  readonly plugins?: readonly PluginEntry[] | undefined;
  /** Namespaces in one store never see each other. Default `'default'`. */
  readonly namespace?: string | undefined;
  /** Names this build of your program. Where source files cannot be read, cached tasks go by it. */
  readonly version?: string | undefined;
  /** Default `console`. */
  readonly logger?: Logger | undefined;
  readonly limits?: Partial<Limits> | undefined;
}

export interface WorkerOptions {
  /** The most handlers that run at once, over all threads. Default 10. */
  readonly concurrency?: number | undefined;
  /** Default: every queue. */
  readonly queues?: readonly string[] | undefined;
  /** How long the worker may be silent before others take its jobs. Default `'30s'`. */
  readonly lease?: Duration | undefined;
  /** Whether it also turns schedules into jobs. Default true. */
  readonly scheduler?: boolean | undefined;
}

/** Runs handlers in this thread. */
export interface WorkOptions extends WorkerOptions {
  readonly tasks: Tasks;
}

export interface StopOptions {
  /** How long running jobs get to finish. Default `'30s'`. */
  readonly grace?: Duration | undefined;
}

export interface JobWorker {
  /** Resolves when this worker runs nothing and has nothing that it could run now. */
  drain(): Promise<void>;
  /** Stops claiming, waits out `grace`, then aborts what is left and hands it back at once. */
  stop(options?: StopOptions): Promise<void>;
}

export interface App<Work = WorkOptions> {
  readonly namespace: string;
  readonly version: string | undefined;
  readonly jobs: Jobs;
  readonly queues: Queues;
  readonly schedules: Schedules;
  readonly plugins: Plugins;
  readonly workers: {
    /** Those of every process and tab that have a lease on the store. */
    list(): Promise<{ readonly id: string }[]>;
  };
  readonly cache: {
    /** Forgets the cached results of one task, or of all, and gives their number. */
    clear(task?: AnyTask | string): Promise<number>;
  };
  /** What happens to jobs from now on, in any tab or process. Events from elsewhere may be missed. */
  readonly events$: Observable<JobEvent>;

  /** Starts a job, and resolves once it is stored. Calls are stored in the order they were made. */
  delay<Input, Result, Chunk = unknown>(
    task: TaskRef<Input, Result, Chunk>,
    ...call: Call<NoInfer<Input>>
  ): Promise<JobHandle<Result, Input, Chunk>>;
  delay(name: string, input?: unknown, options?: CallOptions): Promise<JobHandle>;

  /** Starts one job per input. If any input is refused, none is stored. */
  map<Input, Result, Chunk = unknown>(
    task: TaskRef<Input, Result, Chunk>,
    inputs: Iterable<NoInfer<Input>>,
    options?: MapOptions,
  ): Promise<JobHandle<Result, Input, Chunk>[]>;
  map(name: string, inputs: Iterable<unknown>, options?: MapOptions): Promise<JobHandle[]>;

  /** Starts jobs at set times. It resolves once the schedule is stored. */
  schedule<Input>(
    task: TaskRef<Input, unknown>,
    input: NoInfer<Input>,
    when: ScheduleOptions,
  ): Promise<Schedule<Input>>;
  schedule(name: string, input: unknown, when: ScheduleOptions): Promise<Schedule>;

  /** A handle, at once, whether or not the job exists. */
  job<Result = unknown, Input = unknown, Chunk = unknown>(id: string): JobHandle<Result, Input, Chunk>;

  /**
   * Makes tasks known by name, so that a call by name is checked against the schema.
   * `force` replaces a task of the same name, in this thread's workers too.
   */
  register(tasks: Tasks | AnyTask, options?: { readonly force?: boolean }): void;

  /** Starts a worker, and resolves once it can run jobs. */
  work(options: Work): Promise<JobWorker>;

  /** Starts a scheduler alone, which makes the jobs of schedules and runs none. */
  scheduler(): Promise<JobScheduler>;

  /** Stops the app's workers, completes its streams and closes its store. */
  close(options?: StopOptions): Promise<void>;
}

export interface PluginCommand {
  readonly description: string;
  /** Gets the words after its name. What it gives is printed: text as it is, and anything else as JSON. */
  run(args: string[], context: { readonly app: App<never> }): unknown;
}

/** By URL scheme, in lower case. Each makes an unopened connection, before any plugin has started. */
export type ByScheme<T, Config> = Readonly<Record<string, (url: string, config: Config) => T | Promise<T>>>;

export interface Provisions<Config = unknown> {
  readonly stores?: ByScheme<QueueStore, Config>;
  readonly results?: ByScheme<ResultBackend, Config>;
  readonly schedules?: ByScheme<ScheduleBackend, Config>;
  readonly hooks?: Hooks;
  readonly middleware?: Middleware;
  metrics?(): readonly Metric[] | Promise<readonly Metric[]>;
  /** What you would give `defineType`. */
  // biome-ignore lint/suspicious/noExplicitAny: each has its own class and data
  readonly types?: readonly TypeOptions<any, any>[];
  /** Agents, or tasks of any other kind, which workers run beside their own. */
  readonly agents?: readonly AnyTask[];
  readonly commands?: Readonly<Record<string, PluginCommand>>;
  /** The names of the points at which other plugins may extend this one. */
  readonly points?: readonly string[];
  /** By point. */
  readonly extensions?: Readonly<Record<string, readonly unknown[]>>;
}

export interface PluginContext<Config = unknown> {
  /** Undefined where the plugin was given beside tasks, as on a thread. */
  readonly app: App<never> | undefined;
  /** Its settings, as its schema gave them back. */
  readonly config: Config;
  readonly logger: Logger;
  /** True in a command that ends by itself, such as `tidework jobs`, where a plugin should open no port. */
  readonly transient: boolean;
  /** What the plugins give to a point, at this moment. */
  extensions<Extension = unknown>(point: string): Extension[];
  /** Those of all the plugins. */
  metrics(): Promise<Metric[]>;
}

/** Plugins start after those that they require, and stop before them. */
export interface Plugin<Config = unknown> {
  readonly name: string;
  readonly version: string;
  readonly provides?: Provisions<Config>;
  /** The names of other plugins. */
  readonly requires?: readonly string[];
  /** The schema of its settings. With none given, it checks `{}`. */
  readonly config?: StandardSchemaV1<unknown, Config>;
  start?(context: PluginContext<Config>): unknown;
  stop?(): unknown;
}

// biome-ignore lint/suspicious/noExplicitAny: a list holds plugins with all kinds of settings
export type AnyPlugin = Plugin<any>;

/** A plugin, or one with its settings. In Node, a path or `package#Export` can stand for it. */
export type PluginEntry = AnyPlugin | string | readonly [plugin: AnyPlugin | string, settings: unknown];

export interface Plugins {
  /** In the order that they started. */
  list(): AnyPlugin[];
  /** Starts a plugin in the running app. */
  add(plugin: AnyPlugin | string, settings?: unknown): Promise<void>;
  /** Stops and removes a plugin, unless another needs it. */
  stop(name: string): Promise<void>;
}

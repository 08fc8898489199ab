import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { TypeOptions } from '../base/codec/define-type.ts';
import type { App } from './app.ts';
import type { LogLine } from './job.ts';
import type { JobEvent } from './job-event.ts';
import type { Logger } from './logger.ts';
import type { QueueStore } from './queue-store.ts';
import type { ResultBackend } from './result-backend.ts';
import type { ScheduleBackend } from './schedule-backend.ts';
import type { AnyTask, JobContext } from './task.ts';

/** Short texts that are stored with a job and pass to its descendants, such as a trace's id. */
export type Baggage = Readonly<Record<string, string>>;

/** One run of a handler, as its worker recorded it. Times are epoch milliseconds, by the store's clock. */
export interface AttemptRecord {
  readonly id: string;
  readonly task: string;
  readonly queue: string;
  /** `failed` ended the job, while after `retrying` it runs again. */
  readonly outcome: 'succeeded' | 'failed' | 'cancelled' | 'retrying' | 'interrupted' | 'waiting';
  /** Since when it could have started. */
  readonly queuedAt: number;
  readonly startedAt: number;
  readonly endedAt: number;
}

/** A hook that throws or rejects is logged, and harms no job. */
export interface Hooks {
  /**
   * Runs within each call of `delay`, `map` or `schedule` on the app. What it gives is added to the jobs' baggage:
   * if the call is `scheduled`, to that of every job that the schedule will make.
   */
  onEnqueue?(call: { readonly task: string; readonly scheduled: boolean }): Baggage | undefined;
  /** Hears what `app.events$` does. */
  onEvent?(event: JobEvent): unknown;
  /** Runs once a worker of this app has stored the end of an attempt. */
  onAttempt?(attempt: AttemptRecord): unknown;
  /** Hears each line that a handler logs in a worker of this app. */
  onLog?(line: LogLine & { readonly id: string; readonly task: string }): unknown;
}

export interface HandlerCall {
  readonly task: string;
  readonly input: unknown;
  readonly ctx: JobContext;
  readonly baggage: Baggage;
}

/**
 * Wraps each run of a handler. What it returns or throws counts as the handler's. Baggage that it gives to `next`
 * goes to the jobs that the handler starts. When a workflow goes to wait, `next` resolves with nothing.
 */
export type Middleware = (
  call: HandlerCall,
  next: (changes?: { readonly baggage?: Baggage }) => Promise<unknown>,
) => unknown;

export interface Metric {
  /** As Prometheus wants it, such as `mail_sent_total`. */
  readonly name: string;
  readonly help: string;
  readonly type: 'counter' | 'gauge';
  readonly samples: readonly { readonly value: number; readonly labels?: Readonly<Record<string, string>> }[];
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

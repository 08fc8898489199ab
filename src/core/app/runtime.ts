import type { Device } from '../base/device.ts';
import type { Check } from '../base/options/check-options.ts';
import type { SecretReader } from '../base/secrets.ts';
import type { Clock } from '../base/time/clock.ts';
import type { BlobStore } from '../contracts/blob-store.ts';
import type { QueueStore } from '../contracts/queue-store.ts';
import type { ResultBackend } from '../contracts/result-backend.ts';
import type { ScheduleBackend } from '../contracts/schedule-backend.ts';
import type { CodeReader } from '../features/cache/cache-version.ts';
import type { SameTask } from '../model/tasks/registry.ts';
import type { PluginImporter } from '../plugins/load-plugins.ts';
import type { NetworkClient } from '../queue/network-client.ts';
import type { Executor } from '../worker/executors/executor.ts';
import type { Forecast } from '../worker/forecast/forecast.ts';

/** By URL scheme. Each gets the text after the colon, and the whole URL. */
export type Schemes<T> = Record<string, (rest: string, url: string) => T | Promise<T>>;

export interface ThreadSource {
  readonly check: Check<unknown>;
  executor(source: never, threads: number | undefined): Executor | Promise<Executor>;
  /** Its threads run a build of the tasks, so a new thread may not have the last edit. */
  readonly prebuilt?: boolean;
}

/** What differs between browsers, Node and tests. */
export interface Runtime {
  readonly defaultStore: string;
  /** Code comes over a network, so only what is used is loaded. Otherwise a worker loads every feature as it starts. */
  readonly downloadsCode?: boolean;
  /** The code is a page's production build, whose modules are never evaluated again. */
  readonly isFinalBuild?: boolean;
  readonly isSameTask?: SameTask;
  readonly readCode?: CodeReader;
  readonly stores?: Schemes<QueueStore>;
  /** For runtimes whose store may be on a server. */
  readonly Client?: typeof NetworkClient;
  /** For runtimes whose store may be on a server, or hold very many queues. */
  readonly Forecast?: typeof Forecast;
  readonly results?: Schemes<ResultBackend>;
  readonly schedules?: Schemes<ScheduleBackend>;
  readonly blobs?: BlobStore | undefined;
  readonly secret?: SecretReader;
  readonly importPlugin?: PluginImporter;
  /** By the options of `work()` that say where threads get their tasks. */
  readonly threads?: { readonly module?: ThreadSource; readonly spawn?: ThreadSource };
  /** The app belongs to a command that ends by itself. */
  readonly transient?: boolean | undefined;
  readonly clock?: Clock;
  /** How long a handler in the worker's own thread may ignore its signal before the worker moves on. */
  readonly abortGrace?: number;
  readonly device?: Device;
  /** Called after the app has stored jobs. */
  onEnqueue?(): void;
}

import type { Device } from '../base/device.ts';
import type { Lazy } from '../base/lazy.ts';
import type { Limits } from '../base/options/limits.ts';
import type { Clock } from '../base/time/clock.ts';
import type { Logger } from '../contracts/logger.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';
import type { AppStorage } from '../queue/client.ts';
import type { FeaturePoints } from '../queue/feature-points.ts';
import type { Database } from '../queue/records/database.ts';
import type { Forecast } from './forecast/forecast.ts';

/** How long running jobs get when a worker stops. */
export const DEFAULT_GRACE = 30_000;

export interface WorkerSettings {
  readonly concurrency: number;
  readonly queues: readonly string[] | undefined;
  readonly lease: number;
  /** The worker takes the jobs that are marked with this, and no others. */
  readonly via?: string | undefined;
}

/** What a worker needs from its app. */
export interface WorkerDependencies {
  readonly database: Database;
  readonly storage: AppStorage;
  readonly limits: Limits;
  readonly logger: Logger;
  readonly clock: Clock;
  readonly device: Device | undefined;
  readonly version: string | undefined;
  readonly features: FeaturePoints;
  readonly Forecast: typeof Forecast | undefined;
  /** It is loaded before the worker starts, if the app has a backend. */
  readonly resultBackend: Lazy<typeof import('./result-backend.ts')>;
  /** The app's plugins at this moment. */
  plugins(): PluginSet | undefined;
}

/** Something that runs until it is stopped: a worker or a scheduler. */
export interface Service {
  start(): Promise<void>;
  drain(): Promise<void>;
  stop(grace: number): Promise<void>;
}

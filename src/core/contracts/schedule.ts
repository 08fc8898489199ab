import type { Duration, Instant } from '../base/options/duration.ts';
import type { JobHandle } from './job.ts';
import type { MapOptions, Meta } from './job-options.ts';

/** Give exactly one of `at`, `in`, `interval` and `cron`. The options of a job apply to each that it makes. */
export interface ScheduleOptions extends Omit<MapOptions, 'at' | 'in' | 'transaction'> {
  /** Once. A string with no offset is read in `timezone`. */
  readonly at?: Instant | undefined;
  /** Once, after this long. */
  readonly in?: Duration | undefined;
  /** Every so often from now on, without drift. */
  readonly interval?: Duration | undefined;
  /** Five fields, six with seconds first, or a name such as `@daily`. */
  readonly cron?: string | undefined;
  /** An IANA name. Default `'UTC'`. */
  readonly timezone?: string | undefined;
  /** Declaring an id again replaces its schedule. A recurring one's defaults to the task's name. */
  readonly id?: string | undefined;
  /** How many jobs to make for the slots that passed with no scheduler running. Default `'once'`. */
  readonly missed?: 'skip' | 'once' | 'all' | undefined;
  /** With `'skip'`, a slot is dropped while the last job is unfinished. Default `'allow'`. */
  readonly overlap?: 'allow' | 'skip' | undefined;
  /** Each job starts up to this much after its slot, at random. */
  readonly jitter?: Duration | undefined;
}

/** A schedule at one moment. Times are epoch milliseconds, by the store's clock. */
export interface Schedule<Input = unknown> {
  readonly id: string;
  readonly task: string;
  readonly input: Input;
  /** `once` stands for both `at` and `in`. */
  readonly kind: 'once' | 'interval' | 'cron';
  /** In milliseconds. */
  readonly interval: number | undefined;
  readonly cron: string | undefined;
  readonly timezone: string;
  /** Undefined while it is paused. */
  readonly nextRunAt: number | undefined;
  readonly lastRunAt: number | undefined;
  readonly paused: boolean;
  readonly meta: Meta;
  readonly subject: string | undefined;
}

/** `pause`, `resume` and `trigger` reject with `ScheduleNotFoundError` if there is no such schedule. */
export interface Schedules {
  get(id: string): Promise<Schedule | undefined>;
  /** By id. */
  list(): Promise<Schedule[]>;
  pause(id: string): Promise<Schedule>;
  /** The slots that passed while it was paused make no jobs. A one-off whose time has passed runs at once. */
  resume(id: string): Promise<Schedule>;
  /** Starts a job now, and leaves the next run where it is. */
  trigger(id: string): Promise<JobHandle>;
  /** Gives false if there was no such schedule. Jobs that it has made go on. */
  cancel(id: string): Promise<boolean>;
}

/** A scheduler that runs without a worker. */
export interface JobScheduler {
  /** Resolves when every slot that is due has its job. */
  drain(): Promise<void>;
  stop(): Promise<void>;
}

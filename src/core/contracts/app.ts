import type { Observable } from 'rxjs';
import type { Duration } from '../base/options/duration.ts';
import type { Limits } from '../base/options/limits.ts';
import type { PluginEntry, Plugins } from './hooks.ts';
import type { JobHandle, Jobs, Queues } from './job.ts';
import type { JobEvent } from './job-event.ts';
import type { Logger } from './logger.ts';
import type { QueueStore } from './queue-store.ts';
import type { ResultBackend } from './result-backend.ts';
import type { JobScheduler, Schedule, ScheduleOptions, Schedules } from './schedule.ts';
import type { ScheduleBackend } from './schedule-backend.ts';
import type { AnyTask, Call, CallOptions, MapOptions, TaskRef, Tasks } from './task.ts';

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
  delay<Input, Result>(task: TaskRef<Input, Result>, ...call: Call<NoInfer<Input>>): Promise<JobHandle<Result, Input>>;
  delay(name: string, input?: unknown, options?: CallOptions): Promise<JobHandle>;

  /** Starts one job per input. If any input is refused, none is stored. */
  map<Input, Result>(
    task: TaskRef<Input, Result>,
    inputs: Iterable<NoInfer<Input>>,
    options?: MapOptions,
  ): Promise<JobHandle<Result, Input>[]>;
  map(name: string, inputs: Iterable<unknown>, options?: MapOptions): Promise<JobHandle[]>;

  /** Starts jobs at set times. It resolves once the schedule is stored. */
  schedule<Input>(
    task: TaskRef<Input, unknown>,
    input: NoInfer<Input>,
    when: ScheduleOptions,
  ): Promise<Schedule<Input>>;
  schedule(name: string, input: unknown, when: ScheduleOptions): Promise<Schedule>;

  /** A handle, at once, whether or not the job exists. */
  job<Result = unknown, Input = unknown>(id: string): JobHandle<Result, Input>;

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

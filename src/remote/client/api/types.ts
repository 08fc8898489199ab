import type { Observable } from 'rxjs';
import type { App } from '../../../core/contracts/app.ts';
import type { JobHandle } from '../../../core/contracts/job.ts';
import type { JobEvent } from '../../../core/contracts/job-event.ts';
import type { LocalCallOptions, MapOptions } from '../../../core/contracts/job-options.ts';
import type { Schedule, ScheduleOptions } from '../../../core/contracts/schedule.ts';
import type { Call, TaskRef } from '../../../core/contracts/task.ts';
import type { CodeVersion } from '../../../core/features/registered-code/versions.ts';
import type { TaskDescription } from '../../../core/model/tasks/describe-target.ts';

export interface RemoteJob<Result = unknown, Input = unknown, Chunk = unknown> extends JobHandle<Result, Input, Chunk> {
  /** A GET here, with the token, gives the job as JSON. */
  readonly url: string;
}

export interface Versioned {
  /** Runs this version of registered code. By default it is the server's own task, or else the latest that has one. */
  readonly version?: string | undefined;
}

export interface RegisterOptions {
  /** One module. It can import Tidework, Node's own modules, and the packages that the workers have. */
  readonly source: string;
  /** For people, such as the name of its file. */
  readonly name?: string | undefined;
  /** Default `'ts'`, which takes JavaScript too. */
  readonly language?: 'ts' | 'js' | undefined;
  /** From `describeTask`. Without them, the server parses the source for names, and knows no schemas. */
  readonly tasks?: readonly TaskDescription[] | undefined;
}

type Options = LocalCallOptions & Versioned;
type ManyOptions = Omit<MapOptions, 'transaction'> & Versioned;

/** A server's jobs, used as an app's are. A refusal has the `status` of HTTP. */
export interface Remote extends Pick<App, 'jobs' | 'queues' | 'schedules' | 'workers'> {
  readonly url: string;
  readonly namespace: string | undefined;
  /** Those of the caller's jobs. Some may be missed. */
  readonly events$: Observable<JobEvent>;

  /** Calls are stored in the order they were made. If one gets no answer it may have been stored, so pass `id` to repeat it. */
  delay<Input, Result, Chunk = unknown>(
    task: TaskRef<Input, Result, Chunk>,
    ...call: Call<NoInfer<Input>, Options>
  ): Promise<RemoteJob<Result, Input, Chunk>>;
  delay(name: string, input?: unknown, options?: Options): Promise<RemoteJob>;

  map<Input, Result, Chunk = unknown>(
    task: TaskRef<Input, Result, Chunk>,
    inputs: Iterable<NoInfer<Input>>,
    options?: ManyOptions,
  ): Promise<RemoteJob<Result, Input, Chunk>[]>;
  map(name: string, inputs: Iterable<unknown>, options?: ManyOptions): Promise<RemoteJob[]>;

  schedule<Input>(
    task: TaskRef<Input, unknown>,
    input: NoInfer<Input>,
    when: ScheduleOptions & Versioned,
  ): Promise<Schedule<Input>>;
  schedule(name: string, input: unknown, when: ScheduleOptions & Versioned): Promise<Schedule>;

  job<Result = unknown, Input = unknown, Chunk = unknown>(id: string): RemoteJob<Result, Input, Chunk>;

  /** The tasks that can be called, with their schemas. */
  tasks(options?: Versioned): Promise<TaskDescription[]>;

  /** Uploads task code. The same content keeps its version. Only an admin may. */
  register(code: string | RegisterOptions): Promise<CodeVersion>;

  /** Latest first. */
  versions(): Promise<CodeVersion[]>;

  /** Deletes a version, unless a schedule or an unfinished job uses it. Gives false if there was none. */
  unregister(version: string): Promise<boolean>;

  /** Completes its streams, and waits for the calls under way. */
  close(): Promise<void>;
}

import type { Limits } from '../../base/options/limits.ts';
import type { Clock } from '../../base/time/clock.ts';
import type { Logger } from '../../contracts/logger.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { PluginSet } from '../../plugins/plugin-set.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AttemptRequest } from '../../queue/attempt-requests.ts';
import type { AppStorage } from '../../queue/client.ts';
import type { AbortReason, AttemptHost } from '../attempts/host.ts';

export interface ExecutorHost extends AttemptHost {
  readonly concurrency: number;
  readonly limits: Limits;
  /** The app's version. */
  readonly version: string | undefined;
  /** The executor may have more capacity than before. */
  wake(): void;
  readonly logger: Logger;
  /** The app's plugins at this moment. */
  plugins(): PluginSet | undefined;
  readonly storage: AppStorage;
  readonly clock: Clock;
  /** For a thread's requests that are not made for one job. */
  call(request: AttemptRequest): Promise<unknown>;
}

/** Runs batches of claimed jobs. Every assignment ends in one outcome, unless it is withdrawn. */
export interface Executor {
  /** Resolves once handlers can run. */
  start(host: ExecutorHost): Promise<void>;
  specs(): ReadonlyMap<string, TaskSpec>;
  /** Takes a task out of `specs`, since its code here is out of date. */
  forget?(task: string): void;
  /** How many more jobs could start now. */
  capacity(): number;
  /** Starts the jobs in order, as slots come free. */
  run(assignments: readonly Assignment[]): void;
  /** Gives up the jobs that are still waiting for a slot. */
  withdraw(): Assignment[];
  abort(token: string, reason: AbortReason): void;
  stop(): Promise<void>;
}

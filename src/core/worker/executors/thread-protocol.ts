import type { Limits } from '../../base/options/limits.ts';

import type { TaskSpec } from '../../model/task-spec.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AttemptRequest } from '../../queue/attempt-requests.ts';
import type { AbortReason, Report } from '../attempts/host.ts';

export interface Batch {
  readonly assignments: readonly Assignment[];
  /** How many of them may run at once. */
  readonly slots: number;
  /**
   * The index of the next one to start, in shared memory where there is any. The pool moves it to the end
   * to take back the rest, which works even while a handler blocks the thread.
   */
  readonly cursor: Int32Array;
  readonly limits: Limits;
}

/** What the pool calls on a thread. */
export interface ThreadApi {
  /** Resolves once the thread can take more, with the milliseconds for which the batch kept it from that. */
  run(batch: Batch): Promise<number>;
  abort(token: string, reason: AbortReason): void;
  stopPlugins(): Promise<void>;
}

/** Comlink would strip an error of its class, cause and fields, so errors cross encoded. */
export type Answer<T> = { readonly value: T } | { readonly error: Uint8Array };

export interface ThreadReady {
  readonly specs: Map<string, TaskSpec>;
  readonly plugins: readonly string[];
}

export interface ThreadConfig {
  readonly version: string | undefined;
  /** The app's plugins that the thread must load too, each with its settings. */
  readonly plugins: readonly (readonly [specifier: string, settings: unknown])[];
}

/** What a thread calls on its pool. */
export interface PoolApi {
  /** The handshake. The pool sends nothing before it, since a call made before `expose` can be lost. */
  ready(answer: Answer<ThreadReady>): void;
  report(reports: readonly Report[]): void;
  ask(token: string, request: AttemptRequest): Promise<Answer<unknown>>;
  call(request: AttemptRequest): Promise<Answer<unknown>>;
  config(): ThreadConfig;
  log(level: 'warn' | 'error', message: string, error: Uint8Array | undefined): void;
  /** For a Web Worker, whose end fires no event. */
  closing(): void;
}

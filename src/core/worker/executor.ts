import type { Limits } from '../base/options/limits.ts';
import type { Logger } from '../contracts/logger.ts';
import type { ArtifactLink } from '../features/artifacts/link.ts';
import type { Pages, PagesRequest, Synced, SyncRequest } from '../features/workflows/journal/entries.ts';
import type { JobRequest } from '../model/job-request.ts';
import type { Outcome } from '../model/outcome.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';
import type { Assignment } from '../queue/assignment.ts';
import type { LogEntry } from '../queue/queries/logs.ts';

/** News of an attempt. */
export interface Report {
  readonly token: string;
  readonly progress?: Uint8Array;
  readonly log?: LogEntry;
  /** For the app's logger. */
  readonly warning?: string;
  /** The handler started with this timeout. Zero says that it has ended. */
  readonly timeout?: number;
  readonly outcome?: Outcome;
}

/** Why an attempt must stop: its job was cancelled, or this text. */
export type AbortReason = 'cancelled' | 'its worker is stopping' | 'its worker lost the lease';

/** What an attempt needs the store for. Each is one transaction, refused unless the attempt is still the job's. */
export type AttemptRequest =
  | PagesRequest
  | SyncRequest
  | { readonly kind: 'enqueue'; readonly request: JobRequest }
  | { readonly kind: 'checkpoint'; readonly value: Uint8Array }
  | { readonly kind: 'recall'; readonly key: string; readonly serialize: boolean }
  | {
      readonly kind: 'remember';
      readonly key: string;
      readonly result: Uint8Array | undefined;
      readonly ttl: number | undefined;
    };

export interface Answers {
  /** The child's id. */
  enqueue: string;
  checkpoint: undefined;
  /** True if the attempt is over: the job has its result from the cache, or waits for a twin. */
  recall: boolean;
  remember: undefined;
  pages: Pages;
  sync: Synced;
}

/** What an attempt can ask of its worker. */
export interface AttemptHost {
  report(report: Report): void;
  ask<Q extends AttemptRequest>(token: string, request: Q): Promise<Answers[Q['kind']]>;
}

export interface ExecutorHost extends AttemptHost {
  readonly concurrency: number;
  readonly limits: Limits;
  /** The app's. */
  readonly version: string | undefined;
  /** The executor may have more capacity than before. */
  wake(): void;
  readonly logger: Logger;
  /** The app's, at this moment. */
  plugins(): PluginSet | undefined;
  readonly vault: ArtifactLink;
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

import type { Limits } from '../base/options/limits.ts';
import type { Baggage } from '../contracts/hooks.ts';
import type { Logger, LogLevel } from '../contracts/logger.ts';
import type { ArtifactLink } from '../features/artifacts/link.ts';
import type { Pages, PagesRequest, Synced, SyncRequest } from '../features/workflows/journal/entries.ts';
import type { Job, JobRequest, Keep, Run, Value } from '../model/job.ts';
import type { PluginSet } from '../plugins/plugin-set.ts';

export interface Concurrency {
  readonly limit: number;
  readonly by?: string;
  /** For a launch plan: the task whose limit it shares, and the stored value of `by` where the caller gives none. */
  readonly of?: string;
  readonly preset?: string | undefined;
}

export interface RateLimit extends Concurrency {
  readonly per: number;
}

/** The part of a task's definition that is plain data, which a worker needs even when handlers live on threads. */
export interface TaskSpec {
  readonly name: string;
  readonly interruptible: boolean;
  readonly online: boolean;
  readonly keep: Keep | undefined;
  readonly concurrency?: Concurrency | undefined;
  readonly rateLimit?: RateLimit | undefined;
  /** It waits without a slot and cleans up after a cancel, as workflows and agents do. */
  readonly workflow?: true | undefined;
  /** A launch plan's, which a worker declares when it starts. */
  readonly schedule?: object | undefined;
}

/** One attempt at one job. Values stay encoded until they reach the handler. */
export interface Assignment {
  /** The lease token. It names the attempt in every message about it. */
  readonly token: string;
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  /** The attempts that count against `retries` so far. */
  readonly failures: number;
  readonly input: Uint8Array | undefined;
  readonly meta: Uint8Array | undefined;
  readonly checkpoint: Uint8Array | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  readonly run?: Run | undefined;
  /** The whole job, if it is one to send to a server. */
  readonly forwarded?: Job | undefined;
  /** A workflow waits for it, so its result goes to that run's journal. */
  readonly isAwaited: boolean;
  /** The caller's overrides. */
  readonly retries: number | undefined;
  readonly timeout: number | undefined;
  readonly parallelism?: number | undefined;
  /** Must not share a thread with other jobs. */
  readonly isolated: boolean;
  /** The handler ran past this timeout and went down with its thread. What is left is to judge that failure. */
  readonly timedOutAfter?: number;
}

export type Outcome =
  | { readonly kind: 'succeeded'; readonly result: Value | undefined }
  /** `fatal` errors end the job. Others do when there is no `retryIn`. */
  | {
      readonly kind: 'failed';
      readonly error: Uint8Array;
      readonly fatal: boolean;
      readonly retryIn: number | undefined;
    }
  | { readonly kind: 'postponed'; readonly delay: number }
  /** A workflow has nothing to do until its inbox has, or until `wakeAt`. An agent is `deaf` to its inbox. */
  | { readonly kind: 'suspended'; readonly wakeAt: number | undefined; readonly deaf?: true }
  /** A workflow has cleaned up after a cancel. */
  | { readonly kind: 'cancelled' }
  /** `death` means unexplained: the job itself may be the cause. */
  | { readonly kind: 'interrupted'; readonly reason: string; readonly death: boolean }
  /** The handler never started. */
  | { readonly kind: 'returned' };

export interface LogEntry {
  readonly time: number;
  readonly level: LogLevel;
  readonly message: string;
  readonly attempt: number;
  readonly data: Uint8Array | undefined;
}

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

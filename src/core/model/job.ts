import type { Baggage } from '../contracts/hooks.ts';
import type { JobState } from '../contracts/job-state.ts';
import type { ForwardingFields } from './fields/forwarding.ts';
import type { KeyFields } from './fields/keys.ts';
import type { GroupFailure, LimitFields } from './fields/limits.ts';
import type { RetryFields } from './fields/retries.ts';
import type { WorkflowFields } from './fields/workflow.ts';

/**
 * What every job has. The fields that only some have are in `fields`, a file for each feature.
 * They are part of the model since any process must be able to store, cancel and retry any job.
 */
export interface Job extends RetryFields, KeyFields, LimitFields, WorkflowFields, ForwardingFields {
  readonly namespace: string;
  readonly id: string;
  readonly task: string;
  readonly queue: string;
  readonly state: JobState;
  readonly priority: number;
  /** Unique, and ascending with the time of creation. */
  readonly order: string;
  /** Counts the job's changes. */
  readonly revision: number;
  readonly createdAt: number;
  readonly attempts: readonly Attempt[];
  readonly values: Readonly<Partial<Record<ValueName, Value | undefined>>>;

  /** When the job falls due, while it is scheduled or waiting. */
  readonly runAt?: number | undefined;
  /** When the wait until `runAt` began, if it is a span and not a date. It shows a wait that a wrong clock has set. */
  readonly delayedAt?: number | undefined;
  /** When the job last became, or will become, ready to start, if that was not at its creation. */
  readonly queuedAt?: number | undefined;
  readonly startedAt?: number | undefined;
  readonly finishedAt?: number | undefined;
  /** Set while a worker holds the job. After a cancel it stays until that worker confirms that the handler has stopped. */
  readonly lease?: Lease | undefined;

  readonly tags?: readonly string[] | undefined;
  readonly parent?: string | undefined;
  readonly root?: string | undefined;
  readonly subject?: string | undefined;
  readonly baggage?: Baggage | undefined;
  readonly overrides?: Overrides | undefined;
  /** The task's `keep`, for a process that ends the job without having its definition. */
  readonly taskKeep?: Keep | undefined;
  /** The result came from the cache. */
  readonly cached?: true | undefined;
}

/** A copy with some fields changed. `Object.assign` would turn a job with many fields into a slow dictionary. */
export function amend(job: Job, changes: Partial<Job>): Job {
  return { ...job, ...changes };
}

export type FinalState = 'succeeded' | 'failed' | 'cancelled';

export function isFinal(state: JobState): state is FinalState {
  return state === 'succeeded' || state === 'failed' || state === 'cancelled';
}

/** How long to keep a finished job, in milliseconds. */
export type Keep = Partial<Record<FinalState, number>>;

export interface Overrides {
  readonly retries?: number | undefined;
  readonly timeout?: number | undefined;
  readonly expires?: number | undefined;
  readonly keep?: Keep | undefined;
  /** The jobs that it starts inherit this. */
  readonly cache?: 'refresh' | undefined;
  readonly onGroupFailure?: GroupFailure | undefined;
  /** An outbox has given the job to the device's own workers. */
  readonly ranOn?: 'device' | undefined;
  /** A subworkflow's share of its parent's parallelism. */
  readonly parallelism?: number | undefined;
}

/** The request, with no id or input, of the job to start when this one has ended so. It is a value of the job until then. */
export interface FollowUps {
  readonly onFailure?: Uint8Array | undefined;
  readonly onSuccess?: Uint8Array | undefined;
}

/** An encoded value: its bytes, or the record that holds them when they are too many to rewrite with the job. */
export type Value = Uint8Array | readonly [recordId: string, size: number];

export type ValueName =
  | 'input'
  | 'validated'
  | 'limitKeys'
  | 'meta'
  | 'result'
  | 'progress'
  | 'logs'
  | 'logsKept'
  | `logs${number}`
  | 'checkpoint'
  | keyof FollowUps
  | 'cacheKey'
  | 'signalIds'
  | 'output'
  | 'outputKept'
  | `error${number}`;

/**
 * A job's value `validated` is this if a schema has accepted its input. It is no field, since a stored head is an array,
 * and a field at its end would add some thirty nulls to most jobs.
 */
export const MARK: Uint8Array = new Uint8Array();

export interface Lease {
  readonly worker: string;
  readonly token: string;
  readonly atMostOnce?: true | undefined;
}

export type Attempt = readonly [number: number, startedAt: number, endedAt: number];

export const HIGHEST_PRIORITY = 2 ** 31 - 1;

export function withValue(job: Job, name: ValueName, value: Value | undefined): Job {
  return amend(job, { values: Object.assign({}, job.values, { [name]: value }) });
}

export function sizeOf(value: Value | undefined): number {
  return Array.isArray(value) ? value[1] : (value?.length ?? 0);
}

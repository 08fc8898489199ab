import type { Baggage } from '../contracts/hooks.ts';
import type { JobState } from '../contracts/job-state.ts';

export type FinalState = 'succeeded' | 'failed' | 'cancelled';

export function isFinal(state: JobState): state is FinalState {
  return state === 'succeeded' || state === 'failed' || state === 'cancelled';
}

/** How long to keep a finished job, in milliseconds. */
export type Keep = Partial<Record<FinalState, number>>;

export interface Overrides {
  readonly retries?: number | undefined;
  readonly timeout?: number | undefined;
  readonly keep?: Keep | undefined;
  /** A subworkflow's share of its parent's. */
  readonly parallelism?: number | undefined;
}

/** A call to `delay`, checked and encoded. */
export interface JobRequest {
  readonly id: string;
  /** The caller chose the id, so a job may already have it. */
  readonly named: boolean;
  readonly task: string;
  readonly queue: string;
  readonly priority: number;
  readonly at: number | undefined;
  readonly in: number | undefined;
  readonly tags: readonly string[] | undefined;
  readonly overrides: Overrides | undefined;
  readonly taskKeep: Keep | undefined;
  readonly unique?: string | undefined;
  readonly debounce?: { readonly key: string; readonly wait: number } | undefined;
  readonly group?: string | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  readonly via?: string | undefined;
  readonly input: Uint8Array | undefined;
  readonly meta: Uint8Array | undefined;
}

/** An encoded value: its bytes, or the record that holds them when they are too many to rewrite with the job. */
export type Value = Uint8Array | readonly [recordId: string, size: number];

export type ValueName = 'input' | 'meta' | 'result' | 'progress' | 'logs' | 'checkpoint' | `error${number}`;

export interface Lease {
  readonly worker: string;
  readonly token: string;
  readonly atMostOnce?: true | undefined;
}

export type Attempt = readonly [number: number, startedAt: number, endedAt: number];

/** What a workflow's job keeps of its run, from its first claim on. */
export interface Run {
  /** The journal's pages are numbered from `first` up to `next`. Those from `purged` up to `first` are garbage. */
  readonly purged: number;
  readonly first: number;
  readonly next: number;
  /** When this journal began. */
  readonly startedAt: number;
  /** Counts retries and fresh starts. */
  readonly epoch: number;
  /** When this epoch began. */
  readonly since: number;
  /** When it was last claimed. */
  readonly wokeAt?: number;
  /** What the next claim must begin: another epoch on the same journal, or on an empty one. */
  readonly begin?: 'retry' | 'afresh' | undefined;
  readonly cancel?: 'asked' | 'told' | undefined;
  /** How it failed. It `acted` on the failure, and so cannot be resumed, or its code `diverged` from its journal. */
  readonly verdict?: 'acted' | 'diverged' | undefined;
  /** Calls may be under way. After its end they are cancelled, and this is the last one that has been. */
  readonly calling?: string | undefined;
}

/** The call of a workflow that a job answers. */
export interface ParentCall {
  readonly order: string;
  readonly first: number;
  readonly epoch: number;
  readonly key: string;
  readonly item: number;
  /** The id of the outermost workflow that waits for it. */
  readonly top: string;
  /** It was called again while it cleaned up after a cancel, so it restarts when that is done. */
  readonly again?: true | undefined;
  /** A cancel of the caller ends it. That is not so for a teardown, or for other calls that clean up. */
  readonly cancellable?: true | undefined;
}

/** What a job that is forwarded to a server keeps of that. */
export interface Sending {
  /** Counts retries by hand, by which the server tells them from repeats. */
  readonly round: number;
  /** This round starts over. */
  readonly afresh?: boolean | undefined;
  /** Since then the server may have it. Cleared once the server has been told of its end. */
  readonly sentAt?: number | undefined;
  readonly group?: string | undefined;
}

/** What the server keeps of a job that was forwarded to it. */
export interface Received {
  readonly round: number;
  /** Retention passes it by until then, since its sender may ask again. */
  readonly heldUntil: number;
}

/** A job as it is stored. Everything but `values` is the JSON head of its record. */
export interface Job {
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
  readonly runAt?: number | undefined;
  readonly startedAt?: number | undefined;
  readonly finishedAt?: number | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly parent?: string | undefined;
  readonly root?: string | undefined;
  readonly overrides?: Overrides | undefined;
  /** Copied from the task, for those who end the job without having its definition. */
  readonly taskKeep?: Keep | undefined;
  /** It outlives a cancel, until the worker confirms that the handler has stopped. */
  readonly lease?: Lease | undefined;
  readonly attempts: readonly Attempt[];
  /** The failed attempts since the job was made or last retried by hand. */
  readonly failures?: number | undefined;
  readonly interruptions?: number | undefined;
  /** The interruptions that had no explanation. */
  readonly deaths?: number | undefined;
  /** The ids of the pointers by which a later call finds this job: while it is unfinished, and until it starts. */
  readonly unique?: string | undefined;
  readonly debounce?: string | undefined;
  /** The id of its group's gate. */
  readonly group?: string | undefined;
  /** It has a place in its group, which it keeps until a worker has passed the turn on. */
  readonly inGroup?: true | undefined;
  /** The gates in which it has a slot: of its task's concurrency, and of computing its cache entry. */
  readonly slots?: readonly string[] | undefined;
  /** An attempt has had the slots, so they go back when it ends. */
  readonly slotsUsed?: true | undefined;
  /** The gate at which it waits, queued but out of every claim's way. */
  readonly blockedOn?: string | undefined;
  readonly cached?: true | undefined;
  readonly run?: Run | undefined;
  /** Its inbox may hold something. */
  readonly hasInbox?: true | undefined;
  readonly parentCall?: ParentCall | undefined;
  /** Its parent has yet to hear of its end. */
  readonly mustNotifyParent?: true | undefined;
  /** Retention passes it by until then, since it is part of a live run. */
  readonly retainUntil?: number | undefined;
  /** When it last became, or will become, ready to start, if that was not at its creation. */
  readonly queuedAt?: number | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  /** Only the workers of this name may claim it: an outbox's, or those of one version of registered code. */
  readonly via?: string | undefined;
  readonly sending?: Sending | undefined;
  readonly received?: Received | undefined;
  /** It, or a call beneath it, is not interruptible and was stopped while it ran. */
  readonly wasInterrupted?: true | undefined;
  readonly values: Readonly<Partial<Record<ValueName, Value | undefined>>>;
}

/**
 * A copy with some fields changed. They are written out since V8 makes a slow dictionary of a spread this large.
 * Their order is that of a stored head, on which the SQL views rely too, so only ever append.
 */
export function amend(job: Job, changes: Partial<Job>): Job {
  const copy = {
    values: job.values,
    namespace: job.namespace,
    id: job.id,
    task: job.task,
    queue: job.queue,
    state: job.state,
    priority: job.priority,
    order: job.order,
    revision: job.revision,
    createdAt: job.createdAt,
    attempts: job.attempts,
    startedAt: job.startedAt,
    finishedAt: job.finishedAt,
    lease: job.lease,
    runAt: job.runAt,
    taskKeep: job.taskKeep,
    overrides: job.overrides,
    tags: job.tags,
    parent: job.parent,
    root: job.root,
    failures: job.failures,
    interruptions: job.interruptions,
    deaths: job.deaths,
    unique: job.unique,
    debounce: job.debounce,
    group: job.group,
    inGroup: job.inGroup,
    slots: job.slots,
    slotsUsed: job.slotsUsed,
    blockedOn: job.blockedOn,
    cached: job.cached,
    run: job.run,
    hasInbox: job.hasInbox,
    parentCall: job.parentCall,
    mustNotifyParent: job.mustNotifyParent,
    retainUntil: job.retainUntil,
    queuedAt: job.queuedAt,
    baggage: job.baggage,
    subject: job.subject,
    via: job.via,
    sending: job.sending,
    received: job.received,
    wasInterrupted: job.wasInterrupted,
  } satisfies Record<keyof Job, unknown>;
  return Object.assign(copy, changes);
}

// What a running handler asks of the store. Each request is one transaction, refused once its attempt is over.

import type { Baggage } from '../contracts/hooks.ts';
import { afterCheckpoint } from '../model/attempt-rules.ts';
import type { Job } from '../model/job.ts';
import { amend } from '../model/job.ts';
import type { JobRequest } from '../model/job-request.ts';
import { attemptOver } from '../model/job-rules.ts';
import type { RateLimit } from '../model/task-spec.ts';
import { enqueueAll } from './enqueue.ts';
import type { ReservedJob } from './prefetch.ts';
import { confirmReserved } from './prefetch.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

export interface AttemptRequest<Response = unknown> {
  readonly kind: string;
  /** Middleware sets it, for the jobs that the request starts. */
  readonly baggage?: Baggage | undefined;
  /** An earlier try failed, and may have committed. Answering it must look before it changes anything. */
  readonly repeated?: boolean | undefined;
  /** Never set. It carries the type of the answer. */
  readonly response?: Response;
}

/** Answered with the child's id. */
export interface EnqueueRequest extends AttemptRequest<string> {
  readonly kind: 'enqueue';
  readonly job: JobRequest;
}

export interface CheckpointRequest extends AttemptRequest<undefined> {
  readonly kind: 'checkpoint';
  readonly value: Uint8Array;
}

/** Appends to the job's output. The chunks that are already stored are passed over. */
export interface OutputRequest extends AttemptRequest<void> {
  readonly kind: 'output';
  readonly chunks: readonly Uint8Array[];
  /** How many chunks the attempt has sent before these. */
  readonly offset: number;
  readonly mostBytes: number;
  /**
   * Set by a writer that counts from the output's first chunk, as a workflow and an outbox do. It says how many of the
   * stored chunks still hold, if those are of an earlier epoch or another `stamp`.
   */
  readonly keep?: number | undefined;
  /** For an outbox, the stamp that the server gave these chunks. */
  readonly stamp?: string | undefined;
}

/** Holds back the jobs under the attempt's rate limit, or with none those of its task. */
export interface PauseRequest extends AttemptRequest<void> {
  readonly kind: 'pause';
  readonly delay: number;
  readonly rateLimit: RateLimit | undefined;
}

export interface AttemptRef {
  readonly id: string;
  readonly token: string;
  readonly reserved?: ReservedJob | undefined;
}

/** The loaded job, if it is still running under the attempt's token. */
export function runningUnder(tx: Transaction, { id, token }: AttemptRef): Job | undefined {
  const job = tx.job(id);
  return job?.state === 'running' && job.lease?.token === token ? job : undefined;
}

/** Locks the attempt's job, or throws if the attempt is over. */
export function* loadRunning(tx: Transaction, attempt: AttemptRef): Subplan<Job> {
  yield* tx.load([attempt.id]);
  if (attempt.reserved) confirmReserved(tx, [attempt.reserved]);
  const job = runningUnder(tx, attempt);
  if (!job) throw attemptOver(attempt.id);
  return job;
}

/** The job as the parent of those that a request starts, which inherit its baggage. */
export function asParent(job: Job, { baggage }: AttemptRequest): Job {
  return baggage ? amend(job, { baggage }) : job;
}

export function isQueueRequest(request: AttemptRequest): request is EnqueueRequest | CheckpointRequest {
  return request.kind === 'enqueue' || request.kind === 'checkpoint';
}

export function* answerAttempt(
  tx: Transaction,
  attempt: AttemptRef,
  request: EnqueueRequest | CheckpointRequest,
): Subplan<unknown> {
  const job = yield* loadRunning(tx, attempt);
  if (request.kind === 'checkpoint') return void tx.save(afterCheckpoint(job, request.value));
  const child = request.repeated ? { ...request.job, named: true } : request.job;
  return (yield* enqueueAll(tx, [child], asParent(job, request)))[0];
}

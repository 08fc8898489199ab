import type { Job } from '../model/job.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import type { AttemptRef, AttemptRequest } from './attempt-requests.ts';
import type { Claimer } from './claim.ts';
import type { Subplan, Transaction } from './records/transaction.ts';
import type { Survey } from './survey.ts';

/**
 * The points at which features attach to the queue and the worker, which import none of them.
 * `app/attach-features.ts` connects each point to its features, and loads those when they are first needed.
 */
export interface FeaturePoints {
  /** A worker is about to claim jobs of these tasks. */
  onStart(tasks: readonly TaskSpec[]): Promise<void>;
  /** Answers a request that the queue does not know. `attempt` is missing if it was not made for one job. */
  answer(request: AttemptRequest, attempt?: AttemptRef): Promise<unknown>;
  /** The queue's own claim, inside those of the features that decide which jobs may start together or next. */
  readonly claim: Claimer;
  /**
   * Follows up on the jobs that ended in this transaction, and on those that an earlier one left `unsettled`.
   * Gives the time at which to try again, or Infinity.
   */
  afterEnd(tx: Transaction, unsettled: readonly Job[]): Subplan<number>;
  /** These jobs are past their `keep`, or are being deleted `byHand`. */
  beforeDelete(tx: Transaction, jobs: readonly Job[], byHand?: boolean): Subplan<Deletable>;
  /** Called at each poll, for a worker of these tasks. It does one batch at most, and gives true if there is more. */
  maintain(survey: Survey, tasks: ReadonlyMap<string, TaskSpec>): Promise<boolean>;
}

export interface Deletable {
  readonly jobs: readonly Job[];
  /** Some of the other jobs can go after another transaction. */
  readonly more: boolean;
}

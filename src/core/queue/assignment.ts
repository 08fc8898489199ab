import type { Baggage } from '../contracts/hooks.ts';
import type { Run } from '../model/fields/workflow.ts';
import type { Job, Value } from '../model/job.ts';
import { isQuarantined, nextAttempt, versionOf } from '../model/job-rules.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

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
  /** A schema accepted the input when the job was made. */
  readonly validated?: boolean;
  /** For how long workers have handed the job back because their code is out of date. */
  readonly staleFor?: number;
  readonly meta: Uint8Array | undefined;
  readonly checkpoint: Uint8Array | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  readonly parent?: string | undefined;
  readonly root?: string | undefined;
  readonly run?: Run | undefined;
  /** The whole job, if it is one to send to a server. */
  readonly forwarded?: Job | undefined;
  /** The id of the workflow that waits for it, if one does. Its result then goes to that run's journal. */
  readonly awaitedBy: string | undefined;
  /** The semaphores that its end releases. */
  readonly group?: string | undefined;
  readonly slots?: readonly string[] | undefined;
  /** The caller's overrides. */
  readonly retries: number | undefined;
  readonly timeout: number | undefined;
  readonly parallelism?: number | undefined;
  /** If set, this stands for these attempts, which share one slot. Each of them has this one's token as `inBatch`. */
  readonly batch?: readonly Assignment[];
  readonly inBatch?: string;
  /** Must not share a thread with other jobs. */
  readonly isolated: boolean;
  /** The handler ran past this timeout and its thread was ended. It is not run again; only its retry is decided. */
  readonly timedOutAfter?: number;
}

export function* toAssignments(tx: Transaction, jobs: readonly Job[]): Subplan<Assignment[]> {
  // A resumed workflow is usually still in memory, and needs no input. If not, it reads the input with its journal.
  // An outbox reads an input only for as long as it is sending it.
  const inputOf = ({ run, sending, values }: Job): Value | undefined =>
    sending || (run && run.next > run.first) ? undefined : values.input;
  const values: (Value | undefined)[] = [];
  for (const job of jobs) values.push(inputOf(job), job.values.meta, job.values.checkpoint);
  const bytesOf = yield* tx.values(values);
  return jobs.map((job) => ({
    token: job.lease?.token ?? versionOf(job),
    id: job.id,
    task: job.task,
    attempt: nextAttempt(job),
    failures: job.failures ?? 0,
    input: bytesOf(inputOf(job)),
    validated: !!job.values.validated,
    staleFor: tx.now - (job.staleSince ?? tx.now),
    meta: bytesOf(job.values.meta),
    checkpoint: bytesOf(job.values.checkpoint),
    baggage: job.baggage,
    subject: job.subject,
    parent: job.parent,
    root: job.root,
    run: job.run,
    forwarded: job.sending && job,
    awaitedBy: job.parentCall && job.parent,
    group: job.group,
    slots: job.slots,
    parallelism: job.overrides?.parallelism,
    retries: job.overrides?.retries,
    timeout: job.overrides?.timeout,
    isolated: job.lease?.atMostOnce === true || isQuarantined(job),
  }));
}

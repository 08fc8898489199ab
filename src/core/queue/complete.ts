import type { AttemptRecord } from '../contracts/hooks.ts';
import type { JobEventType } from '../contracts/job-event.ts';
import { afterAttempt, isStopping } from '../model/attempt-rules.ts';
import { isFinal, type Job, withValue } from '../model/job.ts';
import type { Outcome } from '../model/outcome.ts';
import { appendToLog, type LogEntry, valuesToAppend } from './records/job-log.ts';
import type { Subplan, Transaction } from './records/transaction.ts';

/** What a worker has yet to store about one attempt. */
export interface JobUpdate {
  readonly id: string;
  readonly token: string;
  progress?: Uint8Array | undefined;
  logs?: LogEntry[] | undefined;
  outcome?: Outcome | undefined;
}

export interface CompletionBatch {
  readonly updates: readonly JobUpdate[];
  readonly logLines: number;
  /** Whether a plugin wants the records of the attempts that end. */
  readonly observed: boolean;
}

const EVENT_AFTER: Record<Outcome['kind'], JobEventType> = {
  succeeded: 'succeeded',
  failed: 'retrying',
  postponed: 'retrying',
  suspended: 'queued',
  cancelled: 'cancelled',
  interrupted: 'interrupted',
  returned: 'queued',
};

function eventAfter(before: Job, after: Job, outcome: Outcome): JobEventType | undefined {
  if (isStopping(before)) return after.state === 'queued' ? 'queued' : undefined;
  if (isFinal(after.state) || after.state === 'waiting') return after.state;
  return EVENT_AFTER[outcome.kind];
}

export function recordOutcome(tx: Transaction, job: Job, outcome: Outcome): JobEventType | undefined {
  const next = afterAttempt(job, outcome, tx.now);
  const event = eventAfter(job, next, outcome);
  tx.save(next, event);
  return event;
}

function toAttemptRecord(job: Job, event: JobEventType | undefined, endedAt: number): AttemptRecord {
  const { id, task, queue, createdAt, queuedAt = createdAt, startedAt = endedAt } = job;
  const outcome = (event === 'queued' ? 'waiting' : event) as AttemptRecord['outcome'];
  return { id, task, queue, outcome, queuedAt, startedAt: job.run?.wokeAt ?? startedAt, endedAt };
}

/**
 * Applies updates to jobs that the transaction has loaded, and gives the attempts that ended, if they are observed.
 * An update under a token that is no longer the job's changes nothing.
 */
export function* complete(tx: Transaction, { updates, logLines, observed }: CompletionBatch): Subplan<AttemptRecord[]> {
  const logging = updates.filter(({ id, token, logs }) => logs && tx.job(id)?.lease?.token === token);
  const bytesOf = yield* tx.values(
    logging.flatMap(({ id, logs = [] }) => valuesToAppend(tx.job(id) as Job, logs, logLines)),
  );
  const ended: AttemptRecord[] = [];
  for (const { id, token, progress, logs, outcome } of updates) {
    let job = tx.job(id);
    if (job?.lease?.token !== token) continue;
    if (progress && job.state === 'running') job = withValue(job, 'progress', progress);
    if (logs) job = appendToLog(job, logs, logLines, bytesOf);
    if (!outcome) {
      tx.save(job, progress && job.state === 'running' ? 'progress' : undefined);
      continue;
    }
    const event = recordOutcome(tx, job, outcome);
    if (observed && outcome.kind !== 'returned')
      ended.push(toAttemptRecord(job, isStopping(job) ? 'cancelled' : event, tx.now));
  }
  return ended;
}

import { encodeError } from '../base/codec/encode-error.ts';
import { ExpiredError, InterruptedError } from '../base/errors.ts';
import type { Sending } from './fields/forwarding.ts';
import { FORWARD_RETENTION } from './fields/forwarding.ts';

import { claimedRun, retriedRun } from './fields/workflow.ts';
import { amend, type FinalState, type Job, MARK, type Value, withValue } from './job.ts';
import { nextAttempt, requeue, versionOf } from './job-rules.ts';
import type { Outcome } from './outcome.ts';
import type { TaskSpec } from './task-spec.ts';

const DEATHS_BEFORE_FAILURE = 10;
/** Bounds the record of a job that retries without end. */
const ATTEMPTS_KEPT = 100;

export function start(
  job: Job,
  worker: string,
  task: Pick<TaskSpec, 'interruptible' | 'keep' | 'workflow' | 'followUps' | 'mayFallBack'>,
  now: number,
): Job {
  const lease = { worker, token: versionOf(job), atMostOnce: !task.interruptible || undefined };
  const started = amend(job, {
    state: 'running',
    startedAt: now,
    taskKeep: task.keep,
    lease,
    debounce: undefined,
    slotsUsed: job.slots && true,
    values: task.followUps ? { ...job.values, ...task.followUps } : job.values,
  });
  if (task.workflow) {
    const run = { ...claimedRun(job.run, now), wokeAt: now };
    const resumed = amend(started, { run, startedAt: run.since });
    return job.run?.begin === 'afresh' ? withOutputRewound(resumed) : resumed;
  }
  if (job.sending) {
    const sentAt = job.sending.sentAt ?? (task.mayFallBack ? undefined : now);
    return amend(started, { taskKeep: job.taskKeep, sending: { ...job.sending, sentAt } });
  }
  return withOutputRewound(job.values.progress ? withValue(started, 'progress', undefined) : started);
}

/**
 * The value `output` says which of the job's stored chunks count, and `outputKept` is its copy from the last checkpoint.
 * With `MARK` none counts, but some may be left to delete.
 */
function withOutputRewound(job: Job): Job {
  const { output, outputKept, checkpoint } = job.values;
  return output ? withValue(job, 'output', (checkpoint && outputKept) ?? MARK) : job;
}

/** What becomes of a success whose result there is no room for. */
export function unstorable(cause: unknown): Outcome {
  return { kind: 'failed', error: encodeError(cause), fatal: true, retryIn: undefined };
}

/** True while a job that was cancelled, and perhaps retried since, waits for its handler to stop. */
export function isStopping(job: Job): boolean {
  return job.lease !== undefined && job.state !== 'running';
}

/** A new checkpoint shows that the job is making progress, so its count of deaths starts again. */
export function afterCheckpoint(job: Job, checkpoint: Uint8Array): Job {
  return amend(job, { deaths: undefined, values: { ...job.values, checkpoint, outputKept: job.values.output } });
}

function finish(job: Job, state: FinalState, now: number, values = job.values): Job {
  const over = amend(job, { state, values, finishedAt: now, runAt: undefined, lease: undefined, blockedOn: undefined });
  const inGroup = job.inGroup && state === 'failed' && job.overrides?.onGroupFailure;
  return inGroup ? amend(over, { inGroup }) : over;
}

function endAttempt(job: Job, now: number): Job {
  const attempts = job.attempts.concat([[nextAttempt(job), job.startedAt as number, now]]);
  if (attempts.length <= ATTEMPTS_KEPT) return amend(job, { attempts });
  return withValue(amend(job, { attempts: attempts.slice(1) }), `error${attempts[0]?.[0] as number}`, undefined);
}

export function succeed(job: Job, result: Value | undefined, now: number): Job {
  return finish(job, 'succeeded', now, Object.assign({}, job.values, { checkpoint: undefined, result }));
}

/** Applies an attempt's outcome to its job. `worker/attempts/decide-retry.ts` has already decided on any retry. */
export function afterAttempt(running: Job, outcome: Outcome, now: number): Job {
  if (isStopping(running)) return amend(running, { lease: undefined });
  const job = withStaleSince(running, outcome, now);
  switch (outcome.kind) {
    case 'succeeded':
      return succeed(endAttempt(job, now), outcome.result, now);
    case 'failed': {
      const failed = failAttempt(job, outcome.error, now);
      if (outcome.retryIn === undefined || job.run?.verdict) return finish(failed, 'failed', now);
      return amend(requeue(failed, now + outcome.retryIn, now), { run: job.run && retriedRun(job.run, false) });
    }
    case 'postponed':
      return requeue(job, now + outcome.delay, now);
    case 'suspended':
      return suspend(job, outcome, now);
    case 'cancelled':
      return finish(endAttempt(job, now), 'cancelled', now);
    case 'interrupted':
      return afterInterruption(job, outcome.reason, outcome.death, now);
    case 'returned':
      return amend(requeue(job, now, now), { turn: job.turn, queuedAt: job.queuedAt });
  }
}

function withStaleSince(job: Job, outcome: Outcome, now: number): Job {
  if (outcome.kind === 'returned' || outcome.kind === 'interrupted') return job;
  const staleSince = 'stale' in outcome ? Math.min(job.staleSince ?? now, now) : undefined;
  return staleSince === job.staleSince ? job : amend(job, { staleSince });
}

function afterInterruption(running: Job, reason: string, death: boolean, now: number): Job {
  // A forwarded job runs no code here, so it cannot be what killed its worker.
  const deaths = (running.deaths ?? 0) + Number(death && !running.sending);
  const job = amend(running, { interruptions: (running.interruptions ?? 0) + 1, deaths });
  const giveUp = (advice: string): Job =>
    finish(failAttempt(job, encodeError(new InterruptedError(job.id, reason, advice)), now), 'failed', now);

  if (job.lease?.atMostOnce)
    return amend(giveUp('It is not interruptible, so check what it did before you retry() it.'), {
      wasInterrupted: true,
    });
  if (deaths >= DEATHS_BEFORE_FAILURE) return giveUp(`It died ${deaths} times. Mend its handler, then retry() it.`);
  return requeue(job, now, now);
}

function failAttempt(job: Job, error: Uint8Array, now: number): Job {
  const ended = amend(endAttempt(job, now), { failures: (job.failures ?? 0) + 1 });
  return withValue(ended, `error${nextAttempt(job)}`, error);
}

/** Fails a job that did not start in time. It gets an attempt of no length, since that is where a job keeps its error. */
export function expire(job: Job, task: TaskSpec | undefined, now: number): Job {
  const values = { ...job.values, ...task?.followUps };
  const late = amend(job, { startedAt: now, values, taskKeep: task?.keep ?? job.taskKeep });
  return finish(failAttempt(late, encodeError(new ExpiredError(job.id)), now), 'failed', now);
}

/** A run starts to wait only if nothing has arrived for it meanwhile. Otherwise it is queued again. */
function suspend(
  job: Job,
  { wakeAt, setAt = 0, ignoresInbox }: Extract<Outcome, { kind: 'suspended' }>,
  now: number,
): Job {
  const queued = amend(requeue(job, now, now), { deaths: undefined });
  const awake = (job.hasInbox && !ignoresInbox) || job.run?.cancel === 'asked' || (wakeAt ?? Infinity) <= now;
  return awake ? queued : amend(queued, { state: 'waiting', runAt: wakeAt, delayedAt: wakeAt && Math.max(now, setAt) });
}

export function cancel(job: Job, now: number): Job {
  const running = job.state === 'running';
  const wasInterrupted = job.wasInterrupted ?? (running ? job.lease?.atMostOnce : undefined);
  return amend(finish(running ? endAttempt(job, now) : job, 'cancelled', now), { lease: job.lease, wasInterrupted });
}

/** A workflow that has begun is only told of a cancel, so that it can clean up. */
export function askToCancel(job: Job, now: number): Job {
  if (!job.run) return cancel(job, now);
  const asked = amend(job, { run: { ...job.run, cancel: job.run.cancel ?? 'asked' } });
  return job.lease || job.blockedOn ? asked : requeue(asked, now, now);
}

/** Gives a failed or cancelled job a fresh set of retries. Its past attempts stay on record. */
export function restart(job: Job, now: number, afresh = false): Job {
  return amend(requeue(job, now, now), {
    failures: undefined,
    deaths: undefined,
    staleSince: undefined,
    wasInterrupted: undefined,
    finishedAt: undefined,
    debounce: undefined,
    inGroup: job.group ? true : undefined,
    // A handler that is still stopping keeps its lease, and the job cannot start until that ends.
    lease: job.lease,
    run: job.run && { ...retriedRun(job.run, afresh), cancel: undefined },
    sending: job.sending && nextRound(job.sending, afresh, now),
    values: afresh ? { ...job.values, checkpoint: undefined } : job.values,
  });
}

/** For a retry by hand. An old `sentAt` is dropped, so that a job which the server has deleted can be sent again. */
function nextRound({ round, sentAt, group }: Sending, afresh: boolean, now: number): Sending {
  return { round: round + 1, afresh, group, sentAt: sentAt && now - sentAt < FORWARD_RETENTION ? sentAt : undefined };
}

import { encodeError } from '../codec/codec.ts';
import type { Outcome, TaskSpec } from '../contracts/executor.ts';
import { InterruptedError } from '../errors.ts';
import { amend, type Job, withValue } from './job.ts';
import { endAttempt, finish, lineUp, nextAttempt, versionOf } from './rules.ts';

const DEATHS_BEFORE_FAILURE = 10;

export function start(job: Job, worker: string, task: Pick<TaskSpec, 'interruptible' | 'keep'>, now: number): Job {
  const lease = { worker, token: versionOf(job), atMostOnce: !task.interruptible || undefined };
  const started = amend(job, { state: 'running', startedAt: now, taskKeep: task.keep, lease });
  return job.values.progress ? withValue(started, 'progress', undefined) : started;
}

/** What becomes of a success whose result there is no room for. */
export function unstorable(cause: unknown): Outcome {
  return { kind: 'failed', error: encodeError(cause), fatal: true, retryIn: undefined };
}

/** Decides what follows an attempt. */
export function afterAttempt(job: Job, outcome: Outcome, now: number): Job {
  if (job.state === 'cancelled') return amend(job, { lease: undefined });
  switch (outcome.kind) {
    case 'succeeded':
      return finish(endAttempt(withValue(job, 'result', outcome.result), now), 'succeeded', now);
    case 'failed': {
      const failed = failAttempt(job, outcome.error, now);
      return outcome.retryIn === undefined ? finish(failed, 'failed', now) : lineUp(failed, now + outcome.retryIn, now);
    }
    case 'postponed':
      return lineUp(job, now + outcome.delay, now);
    case 'interrupted':
      return afterInterruption(job, outcome.reason, outcome.death, now);
    case 'returned':
      return lineUp(job, now, now);
  }
}

function afterInterruption(running: Job, reason: string, death: boolean, now: number): Job {
  const deaths = (running.deaths ?? 0) + Number(death);
  const job = amend(running, { interruptions: (running.interruptions ?? 0) + 1, deaths });
  const giveUp = (advice: string): Job =>
    finish(failAttempt(job, encodeError(new InterruptedError(job.id, reason, advice)), now), 'failed', now);

  if (job.lease?.atMostOnce) return giveUp('It is not interruptible, so check what it did before you retry() it.');
  if (deaths >= DEATHS_BEFORE_FAILURE) return giveUp(`It died ${deaths} times. Mend its handler, then retry() it.`);
  return lineUp(job, now, now);
}

function failAttempt(job: Job, error: Uint8Array, now: number): Job {
  const ended = amend(endAttempt(job, now), { failures: (job.failures ?? 0) + 1 });
  return withValue(ended, `error${nextAttempt(job)}`, error);
}

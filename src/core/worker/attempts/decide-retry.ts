import type { MaybePromise } from '../../base/codec/codec.ts';
import { asError, encodeError } from '../../base/codec/encode-error.ts';
import { hasCode } from '../../base/errors.ts';
import { aDuration } from '../../base/options/duration.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { RetryLater } from '../../model/tasks/retry-later.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { Attempt } from './attempt.ts';
import { handBack, isOfNewerType, isRefusal } from './stale-code.ts';

/** Doubles from 1 s to 1 h. Each wait is cut by up to a quarter, so that jobs that failed together spread out. */
export function defaultBackoff(failures: number): number {
  return Math.ceil(Math.min(1000 * 2 ** (failures - 1), 3_600_000) * (1 - Math.random() / 4));
}

/**
 * Decides whether a failed attempt is retried, and when. It runs in the handler's thread, since `retryOn` and
 * `backoff` are code. `afterAttempt` in `model/attempt-rules.ts` then applies the outcome to the job.
 */
export async function decideRetry(
  thrown: unknown,
  task: Definition,
  assignment: Assignment,
  attempt: Attempt,
): Promise<Outcome> {
  if (hasCode(thrown, 'WORKFLOW_PAUSE')) return (thrown as { outcome: Outcome }).outcome;
  if (hasCode(thrown, 'RETRY_LATER')) {
    const { delay, pause } = thrown as RetryLater;
    // The pause is stored before the job's slot is free, so that no other job starts in it.
    if (pause) await attempt.pauseOthers(delay);
    return { kind: 'postponed', delay };
  }
  const isStale = attempt.hasValidInput
    ? isOfNewerType(thrown) && task.spec.interruptible
    : isOfNewerType(thrown) || (assignment.validated && isRefusal(thrown));
  const handedBack = isStale && handBack(assignment, thrown);
  if (handedBack) return handedBack;

  const stored = encodeError(thrown);
  const error = asError(thrown);
  const ask = async <T>(source: string, question: () => MaybePromise<T>, otherwise: T): Promise<T> => {
    try {
      return await question();
    } catch (fault) {
      attempt.warn(source, fault);
      return otherwise;
    }
  };

  const failures = assignment.failures + 1;
  const isRetryable = attempt.inHandler || attempt.interrupter.aborted;
  const fatal =
    !isRetryable ||
    hasCode(thrown, 'NON_RETRYABLE') ||
    !(await ask('retryOn', () => !task.retryOn || task.retryOn(error), true));
  const retries = !fatal && failures <= (assignment.retries ?? task.retries ?? 0);
  const usual = defaultBackoff(failures);
  const retryIn = retries
    ? await ask('backoff', () => aDuration(task.backoff ? task.backoff(failures, error) : usual, 'Its result'), usual)
    : undefined;
  if (task.onError) await attempt.hook('onError', error);
  return { kind: 'failed', error: stored, fatal, retryIn };
}

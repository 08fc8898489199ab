import { hasCode } from '../../../base/errors.ts';
import { checkOptions } from '../../../base/options/check-options.ts';
import { aDuration } from '../../../base/options/duration.ts';
import { taskChecks } from '../../../model/tasks/definition.ts';
import { defaultBackoff } from '../../../worker/attempts/decide-retry.ts';
import type { Operations } from './operations.ts';

const stepChecks = { retries: taskChecks.retries, backoff: taskChecks.backoff };

/** Each try is a step of its own, and each wait a sleep. So a crash loses no count, and a wait holds no slot. */
export function stepWithRetries(
  operations: Operations,
  name: string,
  run: (step: { readonly signal: AbortSignal; readonly attempt: number }) => unknown,
  options: unknown,
): Promise<unknown> {
  const { retries = 0, backoff = defaultBackoff } = checkOptions(options, `the step "${name}"`, stepChecks);
  const tryOnce = (attempt: number): Promise<unknown> =>
    operations.step(name, ({ signal }) => run({ signal, attempt }));
  // A further promise would change the order in which the runs of earlier releases are replayed.
  if (retries === 0 || !operations.durable) return tryOnce(1);

  async function tryAll(): Promise<unknown> {
    for (let attempt = 1; ; attempt++) {
      // A step that cleans up begins after the cancel, and is retried like any other.
      const wasStopped = operations.signal.aborted;
      try {
        return await tryOnce(attempt);
      } catch (error) {
        const isFinal =
          hasCode(error, 'NON_RETRYABLE', 'SERIALIZATION', 'LIMIT') || operations.signal.aborted !== wasStopped;
        if (isFinal || attempt > retries || error === operations.signal.reason) throw error;
        await operations.sleep(aDuration(backoff(attempt, error as Error), `The backoff of the step "${name}"`));
      }
    }
  }
  const outcome = tryAll();
  // Nobody awaits the loser of a race.
  outcome.catch(() => {});
  return outcome;
}

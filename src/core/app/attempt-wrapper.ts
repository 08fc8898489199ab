import type { CacheEnvironment } from '../features/cache/cache-version.ts';
import type { Outcome } from '../model/outcome.ts';
import { limitsOn } from '../model/task-spec.ts';
import type { AttemptWrapper } from '../worker/attempts/runner.ts';
import type { Features } from './features.ts';

const PAUSE_WITHOUT_CODE = 1000;

/** Checks a worker's tasks, and puts the cache around the attempts of those that ask for it. */
export function attemptWrapper(
  { cache, limitChecks }: Pick<Features, 'cache' | 'limitChecks'>,
  environment: CacheEnvironment,
): AttemptWrapper {
  return {
    async prepare(tasks) {
      // The limits hold without their check, so a page that is offline goes on.
      if (tasks.some(({ spec }) => limitsOn(spec).length > 0))
        (await limitChecks.load().catch(() => {}))?.checkAllLimits(tasks);
      await Promise.all(tasks.map(async (task) => task.cache && (await cache.load()).versionFor(task, environment)));
    },
    around: (attempt) =>
      attempt.task.cache &&
      cache.load().then(
        ({ throughCache }) => throughCache(attempt, environment),
        (): Outcome => ({ kind: 'postponed', delay: PAUSE_WITHOUT_CODE }),
      ),
  };
}

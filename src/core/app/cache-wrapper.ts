import type { CacheEnvironment } from '../features/cache/cache-version.ts';
import type { Outcome } from '../model/outcome.ts';
import type { AttemptWrapper } from '../worker/attempts/runner.ts';
import type { Features } from './features.ts';

const PAUSE_WITHOUT_CODE = 1000;

/** Puts the cache around the attempts of the tasks that ask for it. */
export function cacheWrapper(cache: Features['cache'], environment: CacheEnvironment): AttemptWrapper {
  return {
    async prepare(tasks) {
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

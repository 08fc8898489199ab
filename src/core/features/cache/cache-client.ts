// The cache as the thread that holds the handlers sees it.

import { inputDigest } from '../../base/codec/input-digest.ts';
import { digest } from '../../base/digest.ts';
import { hasCode, messageOf } from '../../base/errors.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { WrappedAttempt } from '../../worker/attempts/runner.ts';
import type { CacheEnvironment } from './cache-version.ts';
import { cacheVersion } from './cache-version.ts';
import type { CacheRead, CacheWrite } from './entries.ts';

const PAUSE_WITHOUT_STORE = 1000;

/** Kept for as long as the definition is loaded, since its file may be edited meanwhile. */
const versions = new WeakMap<Definition, Map<string | undefined, Promise<string>>>();

export function versionFor(task: Definition, environment: CacheEnvironment): Promise<string> {
  const known = versions.get(task) ?? new Map();
  const version = known.get(environment.appVersion) ?? cacheVersion(task, environment);
  versions.set(task, known.set(environment.appVersion, version));
  return version;
}

/** Computes only if it must. What `compute` throws passes through, and is never cached. */
export async function throughCache(attempt: WrappedAttempt, environment: CacheEnvironment): Promise<Outcome> {
  const { task, input, assignment, host } = attempt;
  const { token, run } = assignment;
  const { ignore, ttl, serialize = true } = task.cache ?? {};
  const key = digest(`${await versionFor(task, environment)} ${await inputDigest(input, ignore)}`);
  // A run holds no slot while it waits, so its twins cannot wait for it.
  const read: CacheRead = { kind: 'cache read', key, serialize: serialize && !run, ttl };
  const isResumed = run !== undefined && (run.next > 0 || run.epoch > 0);
  const over = !isResumed && (await host.ask(token, read).catch(() => undefined));
  if (over === undefined) return { kind: 'postponed', delay: PAUSE_WITHOUT_STORE };
  if (over) return { kind: 'returned' };

  const result = await attempt.compute();
  const write: CacheWrite = { kind: 'cache write', key, result, ttl };
  await host.ask(token, write).catch((error) => {
    if (!hasCode(error, 'INTERRUPTED'))
      host.report({ token, warning: `its result was not cached: ${messageOf(error)}` });
  });
  return { kind: 'succeeded', result };
}

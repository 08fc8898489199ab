import { inputDigest } from '../../base/codec/input-digest.ts';
import { digest } from '../../base/digest.ts';
import { hasCode, messageOf } from '../../base/errors.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Definition } from '../../model/tasks/definition.ts';
import type { AttemptHost } from '../../worker/executor.ts';
import { type CacheEnvironment, cacheVersion } from './cache-version.ts';

const PAUSE_WITHOUT_STORE = 1000;

/** Kept for as long as the definition is loaded, since its file may be edited meanwhile. */
const versions = new WeakMap<Definition, Map<string | undefined, Promise<string>>>();

/** The cache as the thread that holds the handlers sees it. */
export class CacheClient {
  #environment!: CacheEnvironment;

  async prepare(tasks: readonly Definition[], environment: CacheEnvironment): Promise<void> {
    this.#environment = environment;
    await Promise.all(tasks.filter((task) => task.cache).map((task) => this.#versionOf(task)));
  }

  /** Computes only if it must. What `compute` throws passes through, and is never cached. */
  async through(
    task: Definition,
    input: unknown,
    compute: () => Promise<Uint8Array | undefined>,
    token: string,
    host: AttemptHost,
  ): Promise<Outcome> {
    const { ignore, ttl, serialize = true } = task.cache ?? {};
    const key = digest(`${await this.#versionOf(task)} ${await inputDigest(input, ignore)}`);
    const over = await host.ask(token, { kind: 'recall', key, serialize }).catch(() => undefined);
    if (over === undefined) return { kind: 'postponed', delay: PAUSE_WITHOUT_STORE };
    if (over) return { kind: 'returned' };

    const result = await compute();
    await host.ask(token, { kind: 'remember', key, result, ttl }).catch((error) => {
      if (!hasCode(error, 'INTERRUPTED'))
        host.report({ token, warning: `its result was not cached: ${messageOf(error)}` });
    });
    return { kind: 'succeeded', result };
  }

  #versionOf(task: Definition): Promise<string> {
    const { appVersion } = this.#environment;
    const known = versions.get(task) ?? new Map();
    const version = known.get(appVersion) ?? cacheVersion(task, this.#environment);
    versions.set(task, known.set(appVersion, version));
    return version;
  }
}

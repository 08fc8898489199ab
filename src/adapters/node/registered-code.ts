import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { stateOf } from '../../core/app/app-state.ts';
import { workChecks } from '../../core/app/new-worker.ts';
import { producerOf } from '../../core/app/producer.ts';
import { randomText } from '../../core/base/ids.ts';
import { aName, anInteger, checkOptions } from '../../core/base/options/check-options.ts';
import { aDuration, type Duration } from '../../core/base/options/duration.ts';
import type { Plugin, WorkerOptions } from '../../core/contracts/app.ts';
import { CodeRunner, type ExecutorMaker } from '../../core/features/registered-code/code-runner.ts';
import { DEFAULT_SECRETS } from './config/secrets.ts';
import { modulePool } from './threads.ts';

export interface RegisteredCodeOptions extends Omit<WorkerOptions, 'scheduler'> {
  /** For each version. Default 1. */
  readonly threads?: number | undefined;
  /** Where the code is written, and so where its imports are looked for. Default `.tidework/code`. */
  readonly folder?: string | undefined;
  /** The folder of `ctx.secret`. */
  readonly secrets?: string | undefined;
  /** How long running jobs get when it stops. Default `'30s'`. */
  readonly grace?: Duration | undefined;
}

const { tasks: _tasks, scheduler: _scheduler, ...common } = workChecks;
const checks = { ...common, threads: anInteger(1, 1024), folder: aName(), secrets: aName(), grace: aDuration };

/**
 * Makes an app run the jobs of code that admins have registered, each version on threads of its own.
 * That code can do whatever this process can.
 *
 * @example
 * import { createApp, registeredCode } from 'tidework/node';
 * const app = await createApp({ plugins: [registeredCode()] });
 */
export function registeredCode(options?: RegisteredCodeOptions): Plugin {
  const checked = checkOptions(options, 'registeredCode()', checks);
  const { concurrency = 10, queues, lease = 30_000, threads = 1, grace = 30_000, ...paths } = checked;
  const [folder, secrets] = [resolve(paths.folder ?? '.tidework/code'), resolve(paths.secrets ?? DEFAULT_SECRETS)];
  const executorFor: ExecutorMaker = async ({ version, language }, source) => {
    const path = join(folder, `${version}.m${language}`);
    // The file is replaced by a rename, since another worker may be reading it.
    const draft = `${path}.${randomText(8)}`;
    await mkdir(folder, { recursive: true });
    await writeFile(draft, source);
    await rename(draft, path);
    return modulePool({ paths: [path], withUnexported: true }, secrets, threads);
  };
  let runner: CodeRunner | undefined;
  return {
    name: 'registered-code',
    version: '1',
    async start({ app, transient }) {
      if (!app) throw new Error('it belongs among the plugins of the app, not beside tasks.');
      if (transient) return;
      const { database, logger, workers } = stateOf(app);
      const { workerFor } = await producerOf(app).operations();
      runner = new CodeRunner({ database, logger, workerFor }, { concurrency, queues, lease }, executorFor);
      await workers.start(runner);
    },
    stop: () => runner?.stop(grace),
  };
}

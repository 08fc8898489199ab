import type { Server } from 'node:http';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { NodeApp } from '../../adapters/node/create-app.ts';
import { registeredCode } from '../../adapters/node/registered-code.ts';
import { stateOf } from '../../core/app/app-state.ts';
import { UsageError } from '../../core/base/errors.ts';
import { anInteger } from '../../core/base/options/check-options.ts';
import type { JobWorker } from '../../core/contracts/app.ts';
import { noTasks, projectTaskFiles } from '../discovery/project-tasks.ts';
import { watchProject } from '../discovery/watch.ts';
import { log } from '../output/log.ts';
import { workerLog } from '../output/worker-log.ts';
import { collect, command, inSession, type Session } from '../session/session.ts';
import { firstSignal } from '../session/signals.ts';
import { queueWarning } from '../session/suggestions.ts';
import { serveHealth } from './health-port.ts';

interface WorkFlags {
  readonly watch?: boolean;
  readonly once?: boolean;
  readonly healthPort?: string;
}

export function withWorkerFlags(one: Command): Command {
  return one
    .argument('[files...]', "task files; by default the project's are discovered")
    .option('--threads <count>', 'how many threads run handlers')
    .option('--concurrency <count>', 'the most handlers at once')
    .option('--queues <names>', 'only these queues, with commas between', collect)
    .option('--lease <duration>', 'how long it may be silent before others take its jobs')
    .option('--grace <duration>', 'how long running jobs get to finish when it stops')
    .option('--no-scheduler', 'do not make the jobs of schedules')
    .option('--allow-registered', 'also run code that admins upload with register')
    .option('--include <pattern>', 'discover only these files', collect)
    .option('--exclude <pattern>', 'do not discover these files', collect);
}

export function workerCommand(): Command {
  return withWorkerFlags(command('worker', "Run the project's tasks on threads").alias('runworker'))
    .option('--watch', 'reload when a source file changes')
    .option('--once', 'run all that can run now, and then exit')
    .option('--health-port <number>', 'answer health checks over HTTP')
    .option('--host <address>', 'where to answer them; by default on every address')
    .action(inSession(work));
}

export function schedulerCommand(): Command {
  const start = async (app: NodeApp): Promise<void> => {
    await app.scheduler();
    log.info('The scheduler is running.');
  };
  return command('scheduler', 'Make the jobs of schedules, and run none')
    .alias('runscheduler')
    .action(inSession((session) => untilStopped(session, start)));
}

/**
 * Opens the app and starts something on it. Resolves at the first signal, or with `once` when `start` has,
 * after which the session closes the app.
 */
export async function untilStopped(
  session: Session,
  start: (app: NodeApp) => Promise<void>,
  once = false,
): Promise<void> {
  if (session.isFlag('remote')) {
    throw new UsageError(
      "This command works on the store itself, which a server does not lend out. Give it the server's --store.",
    );
  }
  const stopped = firstSignal(() => session.close(0));
  const started = session.app({}).then(start);
  const signalled = stopped.then(() => false);
  if (await Promise.race([signalled, started.then(() => once || signalled)]))
    return log.info('Nothing more can run now.');
  started.catch(() => {});
  log.info(`Stopping. Running jobs get ${session.config.grace} to finish; a second signal stops at once.`);
}

/** Gives undefined if the project has nothing of its own to run, and no schedule of registered code to keep. */
export async function startWorker(app: NodeApp, { config }: Session, files: string[]): Promise<JobWorker | undefined> {
  if (files.length === 0 && !stateOf(app).plugins?.agents.length) {
    return config.allowRegistered && config.scheduler ? app.scheduler() : undefined;
  }
  const worker = await app.work({ ...config.workOptions(), module: files, threads: config.threads });
  // A worker often starts before its queues have jobs, so it warns only if a queue of a similar name exists.
  for (const queue of config.queues) {
    const warning = await queueWarning(app, queue);
    if (warning?.endsWith('?')) log.warn(warning);
  }
  log.info('The worker is ready.', {
    store: config.explain().find(({ name }) => name === 'store')?.value,
    files: files.length,
    queues: config.queues.join() || 'all',
    pid: process.pid,
  });
  return worker;
}

/** Adds the plugins that log a worker's jobs and, where it is allowed, run registered code. */
export async function addWorkerPlugins(app: NodeApp, { config }: Session): Promise<void> {
  await app.plugins.add(workerLog(log, { outcomes: true }));
  if (!config.allowRegistered) return;
  const { scheduler: _, ...options } = config.workOptions();
  const { secrets } = await config.appOptions();
  const folder = join(config.root, '.tidework/code');
  await app.plugins.add(registeredCode({ ...options, threads: config.threads, folder, secrets }));
  log.info('Registered code is allowed.');
}

async function work(session: Session, named: string[], { watch, once, healthPort }: WorkFlags): Promise<void> {
  const config = session.config.with({ tasks: named.length > 0 ? named : undefined });
  let unwatch: (() => void) | undefined;
  let health: Server | undefined;
  let isReady = false;
  if (once && (watch || config.allowRegistered))
    throw new UsageError('--once cannot go with --watch or --allow-registered.');
  const port =
    healthPort === undefined
      ? healthPort
      : anInteger(0, 65_535)(/^\d+$/.test(healthPort) ? Number(healthPort) : healthPort, '--health-port');

  async function start(app: NodeApp): Promise<void> {
    // A probe comes from outside the container, and learns nothing but the status.
    const host = session.isDefault('host') ? undefined : config.host;
    if (port !== undefined) health = await serveHealth(app, { port, host }, () => isReady);
    await addWorkerPlugins(app, session);
    let current: JobWorker | undefined;
    let inUse: string[] = [];
    async function load(): Promise<void> {
      const files = projectTaskFiles(config, log, inUse);
      const next = await startWorker(app, session, files);
      if (!next && !config.allowRegistered) throw noTasks(config);
      // The old worker's running jobs finish on the old code, while new jobs start on the new code.
      void current?.stop({ grace: config.grace });
      current = next;
      inUse = files;
      isReady = true;
    }
    if (!watch) return load().then(() => (once ? current?.drain() : undefined));
    const reload = (): Promise<void> =>
      load().catch((error) =>
        log.error(`The tasks cannot be loaded${current ? ', so the last good ones stay' : ''}.`, error),
      );
    let loading = reload();
    unwatch = watchProject(config.root, config.taskFiles(), () => {
      log.info('A file changed. Reloading.');
      loading = loading.then(reload);
      return loading;
    });
  }
  await untilStopped(session, start, once);
  unwatch?.();
  // Checks are answered while running jobs finish.
  isReady = false;
  await session.close();
  health?.close().closeAllConnections();
}

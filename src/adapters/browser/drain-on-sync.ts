import { workChecks } from '../../core/app/new-worker.ts';
import { appChecks } from '../../core/app/open-app.ts';
import { TideworkError, UsageError } from '../../core/base/errors.ts';
import { checkOptions } from '../../core/base/options/check-options.ts';
import { aPositiveDuration, type Duration } from '../../core/base/options/duration.ts';
import { waitAtMost } from '../../core/base/time/wait-at-most.ts';
import type { App, AppOptions, JobWorker, WorkerOptions } from '../../core/contracts/app.ts';
import type { Tasks } from '../../core/contracts/task.ts';
import { OUTBOX, type OutboxPlugin } from '../../core/features/forwarding/outbox-plugin.ts';
import { isFinal } from '../../core/model/job.ts';
import { Registry } from '../../core/model/tasks/registry.ts';
import { SYNC_TAG, type SyncRegistration } from './background-sync.ts';
import { createApp } from './create-static-app.ts';

export interface DrainOnSyncOptions extends AppOptions, WorkerOptions {
  /** Leave the tasks out if there are only jobs to `forward`. */
  readonly tasks?: Tasks | undefined;
  /** When to hand back what is still running. Default `'2m'`: Chromium ends a sync event after three minutes. */
  readonly timeLimit?: Duration | undefined;
}

interface WorkerEvent extends Event {
  readonly tag?: string;
  readonly lastChance?: boolean;
  readonly data?: unknown;
  waitUntil(work: Promise<unknown>): void;
}

interface Registration extends SyncRegistration {
  readonly active: { postMessage(message: unknown): void } | null;
}

const DRAIN = 'tidework.drain';

function on(type: string, listener: (event: WorkerEvent) => unknown): void {
  addEventListener(type, listener as EventListener);
}

/**
 * Runs queued jobs whenever Background Sync wakes this service worker, even with no tab open.
 * Where there is no Background Sync, it runs them each time the service worker starts.
 * Call it at the top level of the script, where the browser looks for listeners.
 *
 * @example
 * import { drainOnSync } from 'tidework/service-worker';
 * import * as tasks from './tasks.ts';
 * drainOnSync({ store: 'indexeddb:my-app', tasks });
 */
export function drainOnSync(options: DrainOnSyncOptions): void {
  const { registration } = globalThis as { registration?: Registration };
  if (!registration) throw new UsageError('drainOnSync() belongs in the script of a service worker.');
  const checked = checkOptions(options, 'drainOnSync()', { ...appChecks, ...workChecks, timeLimit: aPositiveDuration });
  const { tasks, concurrency, queues, lease, scheduler, timeLimit = 120_000, ...appOptions } = checked;
  const names = tasks || !appOptions.plugins ? new Registry().add(tasks) : [];

  /** Gives the number of jobs that are left. */
  async function drain(): Promise<number> {
    const app = await createApp({ ...appOptions, backgroundSync: false });
    try {
      const outboxes = app.plugins.list().filter((plugin) => OUTBOX in plugin) as unknown as OutboxPlugin[];
      const worker = options.tasks && (await app.work({ tasks: options.tasks, concurrency, queues, lease, scheduler }));
      const forwarded = outboxes.flatMap((outbox) => outbox[OUTBOX]);
      const count = async (): Promise<number> =>
        (await unfinished(app, names, queues)) + (await unfinished(app, forwarded));
      const left = await waitAtMost(timeLimit, drainAll(app, worker, outboxes, count));
      await worker?.stop({ grace: 0 });
      return left ?? (await count());
    } finally {
      await app.close();
    }
  }

  // An outbox runs in one app at a time.
  let turn: Promise<unknown> = Promise.resolve();
  function drainInTurn(): Promise<number> {
    const drained = turn.then(drain);
    turn = drained.catch(() => {});
    return drained;
  }

  // A browser refuses this while no tab is open. The next page that opens the app then asks.
  const register = async (): Promise<unknown> => registration.sync?.register(SYNC_TAG).catch(() => {});

  async function drainOrAskAgain({ lastChance }: WorkerEvent): Promise<void> {
    try {
      const left = await drainInTurn();
      // A sync event that fails is fired again later, but Chromium gives up after the third.
      if (left > 0) throw new TideworkError('JOBS_REMAIN', `${left} jobs are unfinished. The browser will try again.`);
    } catch (error) {
      if (lastChance) await register();
      throw error;
    }
  }

  if (registration.sync) {
    on('sync', (event) => event.tag === SYNC_TAG && event.waitUntil(drainOrAskAgain(event)));
    // On a first visit a page may enqueue before there is an active service worker to ask for.
    on('activate', (event) => event.waitUntil(register()));
    return;
  }
  // Only an event keeps a service worker alive, and a drain within `activate` would hold up the site's requests.
  const wake = (): void => registration.active?.postMessage({ type: DRAIN });
  const warn = (error: unknown): void => (options.logger ?? console).error('Cannot drain the queue.', error);
  on('message', (event) => Object(event.data).type === DRAIN && event.waitUntil(drainInTurn().catch(warn)));
  on('activate', wake);
  wake();
}

/** A workflow may alternate between here and a server, so this drains until no job ends. Gives the number left. */
async function drainAll(
  app: App,
  worker: JobWorker | undefined,
  outboxes: readonly OutboxPlugin[],
  count: () => Promise<number>,
): Promise<number> {
  let busy = true;
  let left = 0;
  const events = app.events$.subscribe(({ state }) => {
    busy ||= isFinal(state);
  });
  async function drainOnce(): Promise<void> {
    await worker?.drain();
    await Promise.all(outboxes.map((outbox) => outbox.flush()));
  }
  while (busy && !events.closed) {
    busy = false;
    await drainOnce();
    left = await count();
    // A job that came just now must not fail the event: the browser would wait minutes to fire it again.
    if (left > 0) await drainOnce();
  }
  return left;
}

async function unfinished(app: App, tasks: string[], queues: (string | undefined)[] = [undefined]): Promise<number> {
  const counts = await Promise.all(tasks.flatMap((task) => queues.map((queue) => app.jobs.counts({ task, queue }))));
  return counts.reduce((sum, { scheduled, queued, running }) => sum + scheduled + queued + running, 0);
}

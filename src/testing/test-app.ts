import { lazyFeatures } from '../core/app/lazy-features.ts';
import { appChecks, openApp } from '../core/app/open-app.ts';
import { anObject, anything, checkOptions } from '../core/base/options/check-options.ts';
import { aDuration, anInstant, type Duration, type Instant } from '../core/base/options/duration.ts';
import { secretsIn } from '../core/base/secrets.ts';
import { waitAtMost } from '../core/base/time/wait-at-most.ts';
import type { App, AppOptions, JobWorker, WorkOptions } from '../core/contracts/app.ts';
import type { Tasks } from '../core/contracts/task.ts';
import { memoryStoreAt } from '../core/queue/stores/store-on-clock.ts';
import { isSameTask } from '../core/tasks/same-task.ts';
import { VirtualClock } from './virtual-clock.ts';

export interface TestAppOptions extends Omit<AppOptions, 'store'> {
  /** Starts a worker for these tasks, in this thread. */
  readonly tasks?: Tasks | undefined;
  /** Where the clock starts. Default: the present. */
  readonly now?: Instant | undefined;
  /** The real time that `advance` gives running handlers before it moves the clock past them. Default `'500ms'`. */
  readonly patience?: Duration | undefined;
  /** What `ctx.secret` gives, by name. */
  readonly secrets?: Readonly<Record<string, string>> | undefined;
}

export interface TestApp extends App {
  /** The virtual time, in epoch milliseconds. */
  now(): number;
  /** Resolves when no job is running and none can run without the clock moving. */
  drain(): Promise<void>;
  /** Moves the clock, and runs each job, retry and timeout that falls due on the way, at its own time. */
  advance(duration: Duration): Promise<void>;
}

/**
 * An app in memory whose clock moves only with `advance`. Timers inside your handlers stay real.
 *
 * @example
 * import { task } from 'tidework';
 * import { createTestApp } from 'tidework/testing';
 * const remind = task({ name: 'remind' }, () => 'sent');
 * const app = await createTestApp({ tasks: [remind] });
 * const job = await remind.delay(undefined, { in: '7d' });
 * await app.advance('7d');
 * console.log(await job.result());
 * await app.close();
 */
export async function createTestApp(options?: TestAppOptions): Promise<TestApp> {
  const { store: _store, ...allowed } = appChecks;
  const checks = { ...allowed, tasks: anything, now: anInstant, patience: aDuration, secrets: anObject };
  const checked = checkOptions(options, 'createTestApp()', checks);
  const { tasks, now = Date.now(), patience = 500, secrets, ...common } = checked;
  const clock = new VirtualClock(now);
  const store = memoryStoreAt(() => clock.now());
  const app = await openApp<WorkOptions>(
    { version: 'test', ...common, store },
    { defaultStore: 'memory:', isSameTask, clock, abortGrace: 0, secret: secretsIn(secrets) },
    lazyFeatures,
  );
  const { work, scheduler, close } = app;
  const workers: Pick<JobWorker, 'drain'>[] = [];
  let commits = 0;
  store.watch(() => commits++);

  async function drain(): Promise<void> {
    // One worker's job may enqueue for another, which had already run dry.
    for (let seen = -1; seen !== commits; ) {
      seen = commits;
      await Promise.all([app.jobs.counts(), ...workers.map((worker) => worker.drain())]);
    }
  }

  const testApp: TestApp = Object.assign(app, {
    now: () => clock.now(),
    drain,
    async advance(duration: Duration) {
      const end = clock.now() + aDuration(duration, 'The time to advance');
      const settle = (): Promise<void> => waitAtMost(patience, drain());
      do await settle();
      while (clock.stepTowards(end));
      await settle();
    },
    async work(options: WorkOptions) {
      const worker = await work(options);
      workers.push(worker);
      return worker;
    },
    async scheduler() {
      const started = await scheduler();
      workers.push(started);
      return started;
    },
    // A test that failed half way should not wait for its handlers.
    close: (options) => close({ grace: 0, ...options }),
  } satisfies Partial<TestApp>);

  try {
    if (tasks) await testApp.work({ tasks: tasks as Tasks });
  } catch (error) {
    await close();
    throw error;
  }
  return testApp;
}

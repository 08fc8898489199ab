import type { AppState } from '../app/app-state.ts';
import type { DeviceEvent } from '../app/runtime.ts';
import { hasCode } from '../base/errors.ts';
import { Alarm } from '../base/time/alarm.ts';
import { type Cancel, pauseAfter, systemClock } from '../base/time/clock.ts';
import { nextTurn } from '../base/time/next-turn.ts';
import { POLL_INTERVAL } from '../base/time/poller.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import { waitAtMost } from '../base/time/wait-at-most.ts';
import { artifactStoreOf } from '../features/artifacts/artifact-store.ts';
import { linkTo } from '../features/artifacts/link.ts';
import { declarePlans } from '../features/schedules/manage.ts';
import type { Scheduler } from '../features/schedules/scheduler.ts';
import type { ChangeListener } from '../queue/records/database.ts';
import { CONFIRM_AFTER, GATHER_TIME } from './active-jobs.ts';
import type { Executor } from './executor.ts';
import { type Settings, Shift } from './lease-session.ts';
import { Janitor } from './rescuer.ts';

/** Progress and logs wait this long for more of their kind. */
const NEWS_DELAY = 25;
/** How long aborted handlers get to unwind before their jobs are handed back. */
const UNWIND_TIME = 100;
/** How long a stopping worker waits for a store that does not answer. */
const RESIGN_TIME = 5000;

/** The loop that keeps an executor supplied from the store. It does one thing at a time, and sleeps when it can. */
export class Worker {
  readonly #app: AppState;
  readonly #executor: Executor;
  readonly #settings: Settings;
  readonly #alarm = new Alarm();
  readonly #scheduler: Scheduler | undefined;
  readonly #janitor: Janitor;
  #shift: Shift;
  #unsubscribe: (Cancel | undefined)[] = [];
  #cancelDueTimer: Cancel | undefined;
  #loop: Promise<void> | undefined;
  #stopped: Promise<void> | undefined;
  #phase: 'working' | 'finishing' | 'done' = 'working';
  #suspended = false;
  #endGrace: (() => void) | undefined;
  #drains: (() => void)[] = [];
  /** Set by anything that may have made a job runnable, and cleared by a claim that finds no more. */
  #mayHaveWork = true;
  #pollAt = 0;
  #cancelled = new Set<string>();
  #checkAll = false;

  constructor(app: AppState, executor: Executor, settings: Settings, scheduler: Scheduler | undefined) {
    this.#app = app;
    this.#scheduler = scheduler;
    this.#executor = executor;
    this.#settings = settings;
    this.#janitor = new Janitor(app, () => this.#pollNow());
    this.#shift = this.#newShift();
  }

  async start(): Promise<void> {
    const { limits, version, logger, database, runtime } = this.#app;
    await this.#executor.start({
      concurrency: this.#settings.concurrency,
      limits,
      version,
      report: (report) => this.#shift.report(report),
      ask: (token, request) => this.#shift.ask(token, request) as Promise<never>,
      wake: () => this.#mayHaveWork && this.#alarm.ring(),
      logger,
      plugins: () => this.#app.plugins,
      vault: linkTo(artifactStoreOf(this.#app)),
    });
    // An old version of registered code is loaded for any job that it still has, and must not take a schedule back.
    // Nor should a command that runs one job leave schedules behind.
    if (!this.#settings.via && !runtime.transient) await declarePlans(this.#app, this.#executor.specs().values());
    if (this.#phase !== 'working') return;
    this.#unsubscribe = [database.watch(this.#onNews), runtime.watchDevice?.((event) => this.#onDevice(event))];
    this.#loop = this.#run();
    await this.#scheduler?.start();
  }

  taskNames(): string[] {
    return [...this.#executor.specs().keys()];
  }

  /** It claims no more jobs of this task. */
  leaveToOthers(task: string): void {
    this.#executor.forget?.(task);
  }

  get busy(): boolean {
    return this.#shift.desk.held.size > 0;
  }

  async drain(): Promise<void> {
    await this.#scheduler?.drain();
    return (
      this.#stopped ??
      new Promise((resolve) => {
        this.#drains.push(resolve);
        this.#pollNow();
      })
    );
  }

  /** A second call can shorten the grace of the first. */
  stop(grace: number): Promise<void> {
    this.#stopped ??= this.#stop();
    void waitAtMost(grace, this.#stopped).then(() => this.#endGrace?.());
    return this.#stopped;
  }

  async #stop(): Promise<void> {
    this.#phase = 'finishing';
    const schedulerStopped = this.#scheduler?.stop();
    this.#shift.handBack();
    await this.#idle();
    if (this.#shift.desk.held.size > 0) {
      this.#shift.abortAll('its worker is stopping');
      await waitAtMost(UNWIND_TIME, this.#idle());
    }
    this.#phase = 'done';
    this.#alarm.ring();
    const resigned = this.#loop?.then(() => this.#shift.resign());
    await waitAtMost(
      RESIGN_TIME,
      Promise.resolve(resigned).catch((error) =>
        this.#app.logger.warn('A worker could not hand back its jobs.', error),
      ),
    );
    this.#shift.end('its worker is stopping');
    for (const cancel of [...this.#unsubscribe, this.#cancelDueTimer]) cancel?.();
    this.#alarm.clear();
    this.#janitor.stop();
    await Promise.all([this.#executor.stop(), schedulerStopped]);
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  /** Resolves when the loop finds that nothing is held, or when the grace ends. */
  #idle(): Promise<void> {
    return new Promise((resolve) => {
      this.#endGrace = resolve;
      if (this.#loop) this.#alarm.ring();
      else resolve();
    });
  }

  async #run(): Promise<void> {
    let failures = 0;
    let retryAt = 0;
    for (await nextTurn(); this.#phase !== 'done'; await this.#alarm.wait().then(nextTurn)) {
      const pause = retryAt - monotonicNow();
      try {
        if (pause > 0) this.#alarm.ringIn(pause);
        else if (!this.#suspended) await this.#step();
        if (pause <= 0) failures = 0;
      } catch (error) {
        this.#onFailure(error, failures++);
        retryAt = monotonicNow() + Math.min(pauseAfter(failures), this.#settings.lease / 4);
        this.#pollNow();
      }
      if (this.#phase === 'finishing' && this.#shift.desk.held.size === 0) this.#endGrace?.();
    }
  }

  #onFailure(error: unknown, earlierFailures: number): void {
    const { logger } = this.#app;
    if (hasCode(error, 'STORE_TOO_NEW')) {
      if (!this.#stopped) logger.error('A worker stopped, since it can no longer use its store.', error);
      void this.stop(0);
    } else if (earlierFailures === 0) {
      logger.warn('A worker cannot use its store, and will keep trying.', error);
    }
  }

  async #step(): Promise<void> {
    const shift = this.#shift;
    const draining = this.#drains.length;
    const poll = monotonicNow() >= this.#pollAt;
    if (poll) {
      this.#pollAt = monotonicNow() + Math.min(POLL_INTERVAL, this.#settings.lease / 4);
      this.#mayHaveWork = true;
      if (await this.#janitor.sweep(shift.id, this.#settings.lease)) this.#pollNow();
    }
    if (poll || this.#checkAll || this.#cancelled.size > 0) {
      const only = poll || this.#checkAll ? undefined : this.#cancelled;
      this.#cancelled = new Set();
      this.#checkAll = false;
      await shift.checkJobs(only);
    }

    if (!poll && shift.desk.gathering) return this.#alarm.ringIn(GATHER_TIME);
    const wanted = this.#phase === 'working' && (this.#mayHaveWork || shift.hasNews);
    const appetite = wanted ? shift.appetite() : undefined;
    if (poll || appetite || shift.hasNews) {
      if (appetite) this.#mayHaveWork = false;
      const exchanged = await shift.exchange(appetite);
      if (!exchanged) return this.#replace(shift);
      if (appetite && exchanged.more) this.#mayHaveWork = true;
      if (exchanged.more && exchanged.assignments.length > 0) this.#alarm.ring();
      this.#wakeIn(exchanged.dueIn);
    }

    const idle = !this.#mayHaveWork && this.#pollAt > 0 && shift.idle;
    if (idle) for (const resolve of this.#drains.splice(0, draining)) resolve();
    this.#alarm.ringIn(shift.desk.reserved.size > 0 ? CONFIRM_AFTER : this.#pollAt - monotonicNow());
  }

  #wakeIn(ms: number): void {
    this.#cancelDueTimer?.();
    if (ms === Infinity) return;
    if (ms <= 0) this.#wake();
    else this.#cancelDueTimer = (this.#app.runtime.clock ?? systemClock).after(ms, () => this.#wake());
  }

  #wake(): void {
    this.#mayHaveWork = true;
    this.#alarm.ring();
  }

  #pollNow(): void {
    this.#pollAt = 0;
    this.#wake();
  }

  #newShift(): Shift {
    return new Shift(this.#app, this.#executor, this.#settings, (urgent) =>
      urgent ? this.#alarm.ring() : this.#alarm.ringIn(NEWS_DELAY),
    );
  }

  #replace(shift: Shift): void {
    if (shift !== this.#shift) return;
    if (!this.#suspended)
      this.#app.logger.warn('A worker lost its lease, so others may run its jobs. Was its thread blocked?');
    shift.end('its worker lost the lease');
    this.#shift = this.#newShift();
    this.#pollNow();
  }

  readonly #onNews: ChangeListener = (news) => {
    if (news === 'workers') return this.#pollNow();
    if (news === 'schedules') return;
    if (news === undefined) this.#checkAll = true;
    if (typeof news !== 'object' || news.state === 'queued' || news.state === 'scheduled') this.#wake();
    else if (news.type === 'cancelled') {
      this.#cancelled.add(news.id);
      // It may have held a place that others wait for.
      this.#wake();
    }
  };

  #onDevice(event: DeviceEvent): void {
    if (event !== 'online') this.#suspended = event === 'suspend';
    if (event === 'suspend') {
      this.#janitor.stop();
      this.#replace(this.#shift);
    }
    this.#pollNow();
  }
}

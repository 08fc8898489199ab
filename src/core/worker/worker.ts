import type { DeviceEvent } from '../base/device.ts';
import { hasCode } from '../base/errors.ts';
import { Alarm } from '../base/time/alarm.ts';
import type { Cancel } from '../base/time/clock.ts';
import { pauseAfter } from '../base/time/clock.ts';
import { nextTurn } from '../base/time/next-turn.ts';
import { POLL_INTERVAL } from '../base/time/poller.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import { waitAtMost } from '../base/time/wait-at-most.ts';
import type { ChangeListener } from '../queue/records/database.ts';
import { survey } from '../queue/survey.ts';
import { Cleaner } from './cleaner.ts';
import type { Executor } from './executors/executor.ts';
import { LeaseSession } from './lease-session.ts';
import { PatientLink } from './patient-link.ts';
import { BATCH_WAIT } from './prefetcher.ts';
import { Rescuer } from './rescuer.ts';
import { Rewinder } from './rewinder.ts';
import type { Service, WorkerDependencies, WorkerSettings } from './settings.ts';

/** Progress and logs wait this long for more of their kind. */
const UPDATE_DELAY = 25;
/** How long aborted handlers get to unwind before their jobs are given back. */
const UNWIND_TIME = 100;
/** How long a stopping worker waits for a store that does not answer. */
const RELEASE_TIME = 3000;
/** While other workers hold jobs, one that could rest polls this often, to learn whether they live. */
const WATCH_INTERVAL = 5000;
/** Between tries at a store that is away. */
const LONGEST_PAUSE = 2000;

/** The loop that keeps an executor supplied from the store. It does one thing at a time, and sleeps when it can. */
export class Worker implements Service {
  readonly #dependencies: WorkerDependencies;
  readonly executor: Executor;
  readonly #settings: WorkerSettings;
  /** It starts, drains and stops with the worker. */
  readonly #scheduler: Service | undefined;
  readonly #rescuer: Rescuer;
  readonly #cleaner: Cleaner;
  readonly #rewinder: Rewinder;
  readonly #alarm = new Alarm();
  #session: LeaseSession;
  #phase: 'working' | 'finishing' | 'done' = 'working';
  #suspended = false;
  /** Set by anything that may have made a job runnable, and cleared by a claim that finds no more. */
  #mayHaveWork = true;
  #pollAt = 0;
  /** The ids of the jobs that have been cancelled. Undefined if the store could not say what changed. */
  #cancelled: Set<string> | undefined = new Set();
  #drains: (() => void)[] = [];
  #unsubscribe: (Cancel | undefined)[] = [];
  #cancelDueTimer: Cancel | undefined;
  #endWait: (() => void) | undefined;
  #loop: Promise<void> | undefined;
  #stopped: Promise<void> | undefined;

  constructor(dependencies: WorkerDependencies, executor: Executor, settings: WorkerSettings, scheduler?: Service) {
    const { database, features } = dependencies;
    this.#dependencies = dependencies;
    this.executor = executor;
    this.#settings = settings;
    this.#scheduler = scheduler;
    this.#rescuer = new Rescuer(database, features, settings.lease, () => this.#pollNow());
    this.#cleaner = new Cleaner(dependencies);
    this.#rewinder = new Rewinder(database);
    this.#session = this.#newSession();
  }

  get busy(): boolean {
    return this.#session.active.size > 0;
  }

  async start(): Promise<void> {
    const { database, device, features, ...shared } = this.#dependencies;
    await this.executor.start({
      ...shared,
      concurrency: this.#settings.concurrency,
      report: (report) => this.#session.report(report),
      ask: (token, request) => this.#session.ask(token, request) as Promise<never>,
      call: (request) => features.answer(request),
      wake: () => this.#mayHaveWork && this.#alarm.ring(),
    });
    await features.onStart([...this.executor.specs().values()]);
    if (this.#phase !== 'working') return;
    this.#unsubscribe = [database.watch(this.#onChange), device?.watch(this.#onDevice)];
    this.#loop = this.#run();
    await this.#scheduler?.start();
  }

  async #run(): Promise<void> {
    let failures = 0;
    let retryAt = 0;
    await nextTurn();
    while (this.#phase !== 'done') {
      const pause = retryAt - monotonicNow();
      try {
        if (pause > 0) this.#alarm.ringIn(pause);
        else if (!this.#suspended) await this.#turn(this.#session);
        if (pause <= 0) failures = 0;
      } catch (error) {
        this.#onFailure(error, failures++);
        retryAt = monotonicNow() + Math.min(pauseAfter(failures), LONGEST_PAUSE, this.#settings.lease / 4);
        this.#pollNow();
      }
      if (this.#phase === 'finishing' && this.#session.isIdle) this.#endWait?.();
      await this.#alarm.wait().then(nextTurn);
    }
  }

  /** One turn of the loop: poll if that is due, abort cancelled jobs, store updates and claim, then set the alarm. */
  async #turn(session: LeaseSession): Promise<void> {
    // A drain that is asked for during this turn needs a whole turn of its own.
    const earlierDrains = this.#drains.length;
    const isPoll = monotonicNow() >= this.#pollAt;
    if (isPoll) await this.#poll(session);

    // A poll checks every active job, in case a notice was lost.
    const onlyIds = isPoll ? undefined : this.#cancelled;
    if (!onlyIds || onlyIds.size > 0) {
      this.#cancelled = new Set();
      await session.active.abortRevoked(this.#dependencies.database, onlyIds);
    }
    if (!isPoll && session.prefetcher.isBatchEnding) return this.#alarm.ringIn(BATCH_WAIT);

    const wantsJobs = this.#phase === 'working' && (this.#mayHaveWork || session.isDirty);
    const claim = wantsJobs ? session.claimRequest() : undefined;
    if (isPoll || claim || session.isDirty) {
      if (claim) this.#mayHaveWork = false;
      const result = await session.completeAndClaim(claim);
      if (!result) return this.#replaceSession(session);
      if (claim && result.more) this.#mayHaveWork = true;
      if (result.more && result.assignments.length > 0) this.#alarm.ring();
      this.#wakeIn(result.dueIn);
      if (this.#rewinder.saw(result.now)) this.#pollNow();
    }

    const isPollWanted = this.#pollAt === 0;
    const isDrained = !this.#mayHaveWork && !isPollWanted && session.isIdle;
    if (isDrained) for (const resolve of this.#drains.splice(0, earlierDrains)) resolve();
    this.#alarm.ringIn(Math.min(session.prefetcher.dueIn, this.#pollAt - monotonicNow()));
  }

  /** What every worker does about once a second, or less often on a store that tells of every change. */
  async #poll(session: LeaseSession): Promise<void> {
    const { database, features } = this.#dependencies;
    const { presence, pollInterval } = database.store;
    const renewIn = presence && pollInterval ? Infinity : this.#settings.lease / 4;
    this.#pollAt = monotonicNow() + Math.min(pollInterval ?? POLL_INTERVAL, renewIn);
    this.#mayHaveWork = true;
    const found = await database.query((tx) => survey(tx, !!(pollInterval ?? presence)));
    this.#pollWithin(found.dueAt - found.now);
    if (found.holders.some((id) => id !== session.id)) this.#pollWithin(WATCH_INTERVAL);
    session.forecast?.surveyed(found);
    await this.#rescuer.rescue(found, session.id);
    if (await this.#cleaner.clean(found)) this.#pollNow();
    this.#rewinder.saw(found.now);
    if (await this.#rewinder.rewind()) this.#pollNow();
    if (await features.maintain(found, this.executor.specs())) this.#pollNow();
  }

  async drain(): Promise<void> {
    await this.#scheduler?.drain();
    if (this.#stopped) return this.#stopped;
    return new Promise((resolve) => {
      this.#drains.push(resolve);
      this.#pollNow();
    });
  }

  /** A second call can shorten the grace of the first. */
  stop(grace: number): Promise<void> {
    this.#stopped ??= this.#stop(grace);
    void waitAtMost(grace, this.#stopped).then(() => this.#endWait?.());
    return this.#stopped;
  }

  async #stop(grace: number): Promise<void> {
    this.#phase = 'finishing';
    const schedulerStopped = this.#scheduler?.stop(grace);
    this.#session.returnUnstarted();
    await this.#jobsEnded();
    if (this.busy) {
      this.#session.abortAll('its worker is stopping');
      await waitAtMost(UNWIND_TIME, this.#jobsEnded());
    }
    this.#phase = 'done';
    this.#alarm.ring();
    const released = Promise.resolve(this.#loop?.then(() => this.#session.release()));
    const warn = (error: unknown): void =>
      this.#dependencies.logger.warn('A worker could not hand back its jobs.', error);
    await waitAtMost(RELEASE_TIME, released.catch(warn));
    this.#session.end('its worker is stopping');
    for (const cancel of [...this.#unsubscribe, this.#cancelDueTimer]) cancel?.();
    this.#alarm.clear();
    this.#rescuer.stop();
    this.#cleaner.stop();
    await Promise.all([this.executor.stop(), schedulerStopped]);
    for (const resolve of this.#drains.splice(0)) resolve();
  }

  /** Resolves when every job has ended and is stored, or when the grace ends. */
  #jobsEnded(): Promise<void> {
    return new Promise((resolve) => {
      this.#endWait = resolve;
      if (this.#loop) this.#alarm.ring();
      else resolve();
    });
  }

  #onFailure(error: unknown, earlierFailures: number): void {
    const { database, logger } = this.#dependencies;
    if (hasCode(error, 'STORE_TOO_NEW')) {
      if (!this.#stopped) logger.error('A worker stopped, since it can no longer use its store.', error);
      void this.stop(0);
    } else if (earlierFailures === 0) {
      PatientLink.of(database, logger).warn(error);
    }
  }

  readonly #onChange: ChangeListener = (change) => {
    // A change may have brought a deadline nearer, or given another worker a job.
    if (this.#dependencies.database.store.pollInterval) this.#pollWithin(POLL_INTERVAL);
    if (this.#session.forecast?.noticed(change, () => this.#wake())) return;
    if (change === 'workers') return this.#pollNow();
    if (change === 'schedules') return;
    if (change === 'pause') this.#session.returnUnstarted();
    if (change === undefined) this.#cancelled = undefined;
    const isJobEvent = typeof change === 'object';
    if (!isJobEvent || change.state === 'queued' || change.state === 'scheduled') this.#wake();
    else if (change.type === 'cancelled') {
      this.#cancelled?.add(change.id);
      // The job may have held a slot that others wait for.
      this.#wake();
    }
  };

  readonly #onDevice = (event: DeviceEvent): void => {
    if (event === 'resume') this.#suspended = false;
    if (event === 'suspend') {
      this.#suspended = true;
      this.#rescuer.stop();
      this.#replaceSession(this.#session);
    }
    this.#pollNow();
  };

  #newSession(): LeaseSession {
    const onUpdate = (urgent: boolean): void => (urgent ? this.#alarm.ring() : this.#alarm.ringIn(UPDATE_DELAY));
    return new LeaseSession(this.#dependencies, this.executor, this.#settings, onUpdate);
  }

  #replaceSession(session: LeaseSession): void {
    if (session !== this.#session) return;
    if (!this.#suspended)
      this.#dependencies.logger.warn('A worker lost its lease, so others may run its jobs. Was its thread blocked?');
    session.end('its worker lost the lease');
    this.#session = this.#newSession();
    this.#pollNow();
  }

  #wakeIn(ms: number): void {
    this.#cancelDueTimer?.();
    if (ms <= 0) this.#wake();
    else if (ms < Infinity) this.#cancelDueTimer = this.#dependencies.clock.after(ms, () => this.#wake());
  }

  #wake(): void {
    this.#mayHaveWork = true;
    this.#alarm.ring();
  }

  #pollWithin(ms: number): void {
    const wait = Math.max(ms, POLL_INTERVAL);
    this.#pollAt = Math.min(this.#pollAt, monotonicNow() + wait);
    this.#alarm.ringIn(wait);
  }

  #pollNow(): void {
    this.#pollAt = 0;
    this.#wake();
  }
}

import { hasCode } from '../base/errors.ts';
import { randomText } from '../base/ids.ts';
import { isA } from '../base/kinds.ts';
import type { Cancel } from '../base/time/clock.ts';
import { after } from '../base/time/clock.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import { attemptOver } from '../model/job-rules.ts';
import type { Outcome } from '../model/outcome.ts';
import type { AttemptRequest } from '../queue/attempt-requests.ts';
import { answerAttempt, isQueueRequest } from '../queue/attempt-requests.ts';
import type { ClaimRequest } from '../queue/claim.ts';
import type { CycleResult } from '../queue/complete-and-claim.ts';
import { completeAndClaim } from '../queue/complete-and-claim.ts';
import type { LeaseRenewal } from '../queue/lease.ts';
import { renewAlone, servedBy } from '../queue/lease.ts';
import { toLogLine } from '../queue/queries/logs.ts';
import { endLease } from '../queue/rescue.ts';
import { ActiveJobs } from './active-jobs.ts';
import type { AbortReason, Report } from './attempts/host.ts';
import { Completer } from './completer.ts';
import type { Executor } from './executors/executor.ts';
import type { Forecast } from './forecast/forecast.ts';
import { LeaseKeeper } from './lease-keeper.ts';
import { isOutage, type Patience, PatientLink, repeat } from './patient-link.ts';
import { Prefetcher } from './prefetcher.ts';
import { Quarantine } from './quarantine.ts';
import type { WorkerDependencies, WorkerSettings } from './settings.ts';

/** Jobs that were claimed and have not started by then go back, for other workers to take. */
const RETURN_AFTER = 100;
/** A call that keeps failing, although the lease is renewed, waits for a lease and this much more. */
const EXTRA_WAIT = 30_000;

/** A worker's time under one lease. A worker that loses its lease, or whose page is suspended, starts another. */
export class LeaseSession {
  /** The store knows the worker by this. */
  readonly id = randomText(16);
  readonly active: ActiveJobs;
  readonly prefetcher: Prefetcher;
  readonly forecast: Forecast | undefined;
  readonly #completer: Completer;
  readonly #quarantine = new Quarantine();
  readonly #keeper: LeaseKeeper;
  readonly #link: PatientLink;
  /** The tasks of which it has said that its code seems out of date. */
  readonly #staleTasks = new Set<string>();
  readonly #dependencies: WorkerDependencies;
  readonly #executor: Executor;
  readonly #settings: WorkerSettings;
  readonly #onUpdate: (urgent: boolean) => void;
  #joined = false;
  /** How many tasks the store knows it to have. */
  #servedTasks: number | undefined;
  #ended = false;
  /** Job updates are on their way to the store. */
  #isStoring = false;
  #failures = 0;
  #releasePresence: (() => void) | undefined;
  #cancelReturn: Cancel | undefined;

  constructor(
    dependencies: WorkerDependencies,
    executor: Executor,
    settings: WorkerSettings,
    onUpdate: (urgent: boolean) => void,
  ) {
    this.#dependencies = dependencies;
    this.#executor = executor;
    this.#settings = settings;
    this.#onUpdate = onUpdate;
    this.active = new ActiveJobs(executor);
    this.prefetcher = new Prefetcher(this.active);
    this.#completer = new Completer(dependencies.limits.logLines, dependencies.plugins);
    const { database, logger } = dependencies;
    this.forecast = dependencies.Forecast && new dependencies.Forecast(database, settings, this.active);
    this.#link = PatientLink.of(database, logger);
    this.#keeper = new LeaseKeeper(settings.lease, {
      hasJobs: () => !this.isIdle || this.#isStoring,
      renew: () =>
        database.store.transact(
          database.plan((tx) => renewAlone(tx, this.#lease())),
          { urgent: true },
        ),
      onLapse: () => {
        if (this.active.size > 0) logger.warn('A worker could not renew its lease, so it has stopped its handlers.');
        // The session goes on, since the outcomes that it holds still count if no other worker has ended the lease.
        this.abortAll('its worker lost the lease');
      },
    });
  }

  /** True while some job updates are not yet stored. */
  get isDirty(): boolean {
    return this.#completer.size > 0 || this.prefetcher.isDirty;
  }

  /** True when it holds no job, and everything is stored. */
  get isIdle(): boolean {
    return this.active.size === 0 && !this.isDirty && this.prefetcher.committing.length === 0;
  }

  /** What the worker could take on now, if anything. */
  claimRequest(): ClaimRequest | undefined {
    const { concurrency, queues, via } = this.#settings;
    const quarantinePolicy = this.#quarantine.policy(this.active.size);
    const freeSlots = Math.max(0, Math.min(this.#executor.capacity(), concurrency - this.active.slots));
    const prefetches = (): boolean => this.isDirty && this.#prefetchCount() + (this.forecast?.pace.slotsSoon ?? 0) > 0;
    if (!quarantinePolicy || (freeSlots === 0 && !prefetches())) return undefined;
    const all = this.#executor.specs();
    const tasks = this.#isOffline() ? new Map([...all].filter(([, task]) => !task.online)) : all;
    return { tasks, queues, via, freeSlots, quarantinePolicy };
  }

  /** Stores the updates, and starts the jobs that are claimed. Gives undefined if the lease is lost. */
  async completeAndClaim(claim: ClaimRequest | undefined): Promise<CycleResult | undefined> {
    const { database, features } = this.#dependencies;
    const { presence } = database.store;
    const prefetchCount = this.#prefetchCount();
    this.#releasePresence ??= await presence?.hold(this.id);
    if (this.#ended) return void this.#releasePresence?.();

    this.prefetcher.commitEarly(this.#completer, this.#dependencies, () => this.#onUpdate(true));
    const knownTokens = this.#failures > 0 ? this.#tokens() : undefined;
    const prefetch = { ...this.prefetcher.request(prefetchCount, this.#completer), ...this.forecast?.pace.request() };
    const completions = this.#completer.take();
    const specs = this.#executor.specs();
    const { queues, via, concurrency: slots } = this.#settings;
    const served = specs.size === this.#servedTasks ? undefined : servedBy(specs.values(), { queues, via, slots });
    const hints = this.forecast?.hintsFor(claim, prefetch);
    const cycle = { lease: this.#lease(), served, completions, prefetch, claim, hints, knownTokens };
    this.#isStoring = completions.updates.length > 0;
    // It goes straight to the store: after a failure, the loop tries again with what is true by then.
    const result = await database.store
      .transact(database.plan((tx) => completeAndClaim(tx, cycle, features)))
      .catch((error) => {
        this.#completer.putBack(completions);
        if (++this.#failures > 2 && hasCode(error, 'STORE_FULL')) this.#completer.dropLargestResult(error);
        throw error;
      });
    this.#isStoring = false;
    this.#failures = 0;
    this.#joined = true;
    this.#servedTasks = specs.size;
    this.prefetcher.confirmed(prefetch.confirming);
    this.#completer.stored(result?.ended ?? []);
    if (!result || this.#ended) return undefined;
    this.#keeper.renewed(result.leaseEndsAt);
    if (monotonicNow() >= result.leaseEndsAt && result.assignments.length > 0) {
      // The answer came so late that another worker may have these jobs. The next transaction then sends
      // `knownTokens`, as after a failure, and so gives back any that are left.
      this.#failures = 1;
      return { ...result, dueIn: 0 };
    }
    if (claim) this.#start(result);
    this.#keeper.watch();
    return result;
  }

  /** Takes a report from the executor. */
  report(report: Report): void {
    const { database, logger, plugins } = this.#dependencies;
    const { token, progress, log, outcome, warning } = report;
    const job = this.active.get(token);
    if (warning) logger.warn((job ? `Job ${job.assignment.id}: ` : '') + warning);
    if (!job || !(outcome || progress || log)) return;
    const { id, task, awaitedBy, batch } = job.assignment;
    if (batch && outcome) {
      this.active.delete(token);
      const outcomes = outcome.kind === 'returned' ? outcome.batch : undefined;
      for (const [at, one] of batch.entries()) this.report({ token: one.token, outcome: outcomes?.[at] ?? outcome });
      return;
    }
    if (outcome?.kind === 'postponed' && outcome.stale && !this.#staleTasks.has(task)) {
      this.#staleTasks.add(task);
      logger.warn(`Job ${id}: ${outcome.stale}`);
    }
    if (log && plugins()?.has('onLog')) plugins()?.notify('onLog', Object.assign(toLogLine(log), { id, task }));

    const result = outcome?.kind === 'succeeded' && outcome.result;
    // A workflow and a follow-up get the result in a transaction, which cannot reach a backend.
    const backend = database.results && !awaitedBy && this.#dependencies.resultBackend.loaded;
    if (backend && !this.#executor.specs().get(task)?.followUps?.onSuccess && isA(result, 'Uint8Array')) {
      const stored = backend.storeResult(this.#dependencies, job.assignment, result, () => !this.#ended);
      return void stored.then((outcome) => outcome && this.report({ token, outcome }));
    }
    if (outcome) {
      this.active.delete(token);
      this.#quarantine.finished(token);
      const elapsed = outcome.kind === 'returned' ? Infinity : monotonicNow() - job.since;
      this.prefetcher.finished(task, elapsed);
      this.forecast?.finished(job.assignment, outcome, elapsed);
    }
    const final = outcome && this.#unlessOffline(outcome, task);
    this.#completer.add({ id, token, progress, logs: log && [log], outcome: final });
    this.#onUpdate(outcome !== undefined);
  }

  /** Answers a request of a running handler. If the store stays away for too long, the attempt is interrupted. */
  async ask(token: string, request: AttemptRequest): Promise<unknown> {
    try {
      // `PatientLink` repeats only what is known to be unwritten. A `repeated` request looks first, so it is always safe.
      return await repeat(
        (repeated) => this.#answer(token, repeated ? { ...request, repeated } : request),
        (error, since) => isOutage(error) && this.#patience(since),
      );
    } catch (error) {
      if (isOutage(error)) this.#executor.abort(token, 'its store was away');
      throw error;
    }
  }

  /** Gives back the jobs that have not started. */
  returnUnstarted(): void {
    const unstarted = this.#executor.withdraw();
    for (const { token } of unstarted) this.report({ token, outcome: { kind: 'returned' } });
    if (unstarted.length > 0) for (const part of [this.prefetcher, this.forecast?.pace]) part?.reset();
    this.#cancelReturn?.();
    // A thread may yet be found blocked, and its jobs be left waiting.
    if (this.active.size > 1) this.#cancelReturn = after(5 * RETURN_AFTER, () => this.returnUnstarted());
  }

  abortAll(reason: AbortReason): void {
    this.returnUnstarted();
    this.active.abortAll(reason);
  }

  /** Stores the last updates and ends the lease in the store, which frees whatever is still held. */
  async release(): Promise<void> {
    while (this.isDirty || this.prefetcher.committing.length > 0) {
      await this.prefetcher.earlyCommitsEnded();
      if (!(await this.completeAndClaim(undefined))) break;
    }
    const end = { worker: this.id, reason: 'its worker stopped', death: false };
    const { database, features } = this.#dependencies;
    await database.transact((tx) => endLease(tx, end, features));
  }

  /** Stops all work at once, without using the store. */
  end(reason: AbortReason): void {
    this.#ended = true;
    this.#link.patiences.delete(this.#patience);
    this.#keeper.stop();
    this.abortAll(reason);
    this.#cancelReturn?.();
    this.#releasePresence?.();
  }

  #start(result: CycleResult): void {
    this.forecast?.claimed(result);
    this.#quarantine.claimed(result);
    this.prefetcher.claimed(result.reserved);
    if (result.assignments.length === 0) return;
    this.#cancelReturn?.();
    this.#cancelReturn = after(RETURN_AFTER, () => this.returnUnstarted());
    this.#link.patiences.add(this.#patience);
    this.active.run(result.assignments);
  }

  async #answer(token: string, request: AttemptRequest): Promise<unknown> {
    const { database, features } = this.#dependencies;
    const id = this.active.get(token)?.assignment.id;
    if (!id) throw attemptOver(token);
    const attempt = { id, token, reserved: this.prefetcher.reservedAs(token) };
    if (!isQueueRequest(request)) return features.answer(request, attempt);
    return database.transact((tx) => answerAttempt(tx, attempt, request), { optimistic: true });
  }

  readonly #patience: Patience = (since) =>
    !this.#ended &&
    this.active.size > 0 &&
    this.#keeper.isAlive &&
    monotonicNow() - since < this.#settings.lease + EXTRA_WAIT;

  #lease(): LeaseRenewal {
    const present = !!this.#dependencies.database.store.presence;
    return { worker: this.id, duration: this.#settings.lease, present, joined: this.#joined };
  }

  #prefetchCount(): number {
    return Math.max(0, this.prefetcher.count - Math.max(0, this.active.size - this.#settings.concurrency));
  }

  /** Every job that the store should show as this worker's. */
  #tokens(): Set<string> {
    const unstored = [...this.#completer.pending(), ...this.prefetcher.committing];
    return new Set([...this.active.tokens(), ...unstored.map(({ token }) => token)]);
  }

  #isOffline(): boolean {
    return this.#dependencies.device?.isOnline() === false;
  }

  /** A task that needs the network spends no retry if it fails while the device is offline. */
  #unlessOffline(outcome: Outcome, name: string): Outcome {
    if (outcome.kind !== 'failed' || outcome.fatal || !this.#isOffline()) return outcome;
    const task = this.#executor.specs().get(name);
    return task?.online && task.interruptible ? { kind: 'postponed', delay: 0 } : outcome;
  }
}

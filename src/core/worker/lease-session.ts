import type { AppState } from '../app/app-state.ts';
import { hasCode } from '../base/errors.ts';
import { randomText } from '../base/ids.ts';
import { isA } from '../base/kinds.ts';
import { after, type Cancel } from '../base/time/clock.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import type { AttemptRecord } from '../contracts/hooks.ts';
import { isBatchable, SyncBatcher } from '../features/workflows/runs/sync-batcher.ts';
import { isStopping } from '../model/attempt-rules.ts';
import { versionOf } from '../model/job-rules.ts';
import type { Outcome } from '../model/outcome.ts';
import type { TaskSpec } from '../model/task-spec.ts';
import { answerAttempt } from '../queue/attempt-requests.ts';
import type { Appetite } from '../queue/claim.ts';
import { type Exchanged, exchange } from '../queue/complete-and-claim.ts';
import { attemptOver } from '../queue/enqueue.ts';
import { toLogLine } from '../queue/queries/logs.ts';
import { endLease } from '../queue/rescue.ts';
import { confirm, reservationsOf } from '../queue/reservations.ts';
import { Desk } from './active-jobs.ts';
import { Filer } from './completer.ts';
import type { AbortReason, AttemptRequest, Executor, Report } from './executor.ts';
import { Pace } from './prefetcher.ts';
import { storeResult } from './store-result.ts';

/** Jobs that were claimed and have not started by then go back, for other workers to take. */
const HAND_BACK_AFTER = 100;

export interface Settings {
  readonly concurrency: number;
  readonly queues: readonly string[] | undefined;
  readonly lease: number;
  /** It takes the jobs that are marked with this, and no others. */
  readonly via?: string | undefined;
}

/** A worker's time under one lease. A worker that loses its lease, or whose page is suspended, starts another. */
export class Shift {
  readonly id = randomText(16);
  readonly desk: Desk;
  readonly #app: AppState;
  readonly #executor: Executor;
  readonly #settings: Settings;
  readonly #onNews: (urgent: boolean) => void;
  readonly #pace = new Pace();
  readonly #syncs: SyncBatcher;
  readonly #filer: Filer;
  #joined = false;
  #ended = false;
  #failures = 0;
  #releasePresence: (() => void) | undefined;
  #cancelHandBack: Cancel | undefined;

  constructor(app: AppState, executor: Executor, settings: Settings, onNews: (urgent: boolean) => void) {
    this.#app = app;
    this.#executor = executor;
    this.#settings = settings;
    this.#onNews = onNews;
    this.#syncs = new SyncBatcher(app.database);
    this.desk = new Desk(app.limits.logLines);
    this.#filer = new Filer(app, this.desk, (ended) => {
      this.#tellPlugins(ended);
      onNews(true);
    });
  }

  /** The store is behind, until the next exchange. */
  get hasNews(): boolean {
    return this.desk.hasNews || this.#filer.spansToFree;
  }

  /** It holds no job, and the store has all its news. */
  get idle(): boolean {
    return this.desk.held.size === 0 && !this.hasNews && !this.#filer.busy;
  }

  /** What the worker could take on now, if anything. */
  appetite(): Appetite | undefined {
    const { concurrency, queues, via } = this.#settings;
    const held = this.desk.held.size;
    const suspects = this.#pace.suspects(held);
    const slots = Math.max(0, Math.min(this.#executor.capacity(), concurrency - held));
    const ahead = slots > 0 || this.hasNews ? Math.max(0, this.#pace.ahead - Math.max(0, held - concurrency)) : 0;
    if (!suspects || slots + ahead === 0) return undefined;
    const all = this.#executor.specs();
    const tasks = this.#offline() ? new Map<string, TaskSpec>([...all].filter(([, task]) => !task.online)) : all;
    return { tasks, queues, via, slots, ahead, quick: this.#pace.quick, suspects };
  }

  /** Stores the news and starts what is claimed. Gives undefined if the lease is lost. */
  async exchange(appetite: Appetite | undefined): Promise<Exchanged | undefined> {
    const { database, limits, plugins } = this.#app;
    const { presence } = database.store;
    this.#releasePresence ??= await presence?.hold(this.id);
    if (this.#ended) return void this.#releasePresence?.();

    const reporter = { worker: this.id, logLines: limits.logLines, observed: plugins?.has('onAttempt') === true };
    this.#filer.start(reporter);
    this.#filer.spansToFree = false;
    const holding = this.#failures > 0 ? this.#tokens() : undefined;
    const [handover, kept] = this.desk.takeAll();
    const filed = this.#filer.filings.flatMap(({ confirming }) => reservationsOf(confirming));
    const keeping = [...new Set([...kept, ...filed])].flatMap(({ spans }) => spans);
    const lease = { worker: this.id, duration: this.#settings.lease, present: !!presence, joined: this.#joined };
    const offer = { lease, reporter, handover, keeping, appetite, holding };
    const exchanged = await database
      .transact((tx) => exchange(tx, offer))
      .catch((error) => {
        this.desk.putBack(handover.news);
        if (++this.#failures > 2 && hasCode(error, 'STORE_FULL')) this.desk.dropLargestResult(error);
        throw error;
      });
    this.#failures = 0;
    this.#joined = true;
    this.desk.confirmed(handover.confirming);
    this.#tellPlugins(exchanged?.ended ?? []);
    if (!exchanged || this.#ended) return undefined;

    if (appetite) this.#pace.claimed(exchanged);
    if (exchanged.assignments.length > 0) {
      this.desk.hold(exchanged.assignments, exchanged.reserved);
      this.#cancelHandBack?.();
      this.#cancelHandBack = after(HAND_BACK_AFTER, () => this.handBack());
      this.#executor.run(exchanged.assignments);
    }
    return exchanged;
  }

  report(report: Report): void {
    const held = this.desk.held.get(report.token);
    if (report.warning) this.#app.logger.warn((held ? `Job ${held.assignment.id}: ` : '') + report.warning);
    if (!held || !(report.outcome || report.progress || report.log)) return;
    const { id, task, token } = held.assignment;
    const { plugins } = this.#app;
    if (report.log && plugins?.has('onLog'))
      plugins.notify('onLog', Object.assign(toLogLine(report.log), { id, task }));
    const result = report.outcome?.kind === 'succeeded' && report.outcome.result;
    if (this.#app.database.results && !held.assignment.isAwaited && isA(result, 'Uint8Array')) {
      const deposited = storeResult(this.#app, held.assignment, result, () => !this.#ended);
      return void deposited.then((outcome) => outcome && this.report({ token, outcome }));
    }
    if (report.outcome)
      this.#pace.finished(task, token, report.outcome.kind === 'returned' ? Infinity : monotonicNow() - held.since);
    this.desk.note(held, report, report.outcome && this.#excused(report.outcome, task));
    this.#onNews(report.outcome !== undefined);
  }

  async ask(token: string, request: AttemptRequest): Promise<unknown> {
    const id = this.desk.held.get(token)?.assignment.id;
    if (!id) throw attemptOver(token);
    if (isBatchable(request)) return this.#syncs.ask(id, token, request);
    const reserved = this.desk.reserved.get(token);
    return this.#app.database.transact((tx) =>
      answerAttempt(tx, id, token, request, reserved && (() => confirm(tx, this.id, reserved))),
    );
  }

  /** Gives back the jobs that have not started. */
  handBack(): void {
    const unstarted = this.#executor.withdraw();
    for (const { token } of unstarted) this.report({ token, outcome: { kind: 'returned' } });
    if (unstarted.length > 0) this.#pace.overreached();
    this.#cancelHandBack?.();
    // A thread may yet be found blocked, and its jobs be left waiting.
    if (this.desk.held.size > 1) this.#cancelHandBack = after(5 * HAND_BACK_AFTER, () => this.handBack());
  }

  /** Stops the handlers of jobs that were cancelled or taken away. */
  async checkJobs(only?: ReadonlySet<string>): Promise<void> {
    const held = [...this.desk.held.values()]
      .map(({ assignment }) => assignment)
      .filter(({ id }) => only?.has(id) ?? true);
    if (held.length === 0) return;
    const jobs = await this.#app.database.query(function* (tx) {
      yield* tx.load(held.map(({ id }) => id));
      return held.map(({ id }) => tx.job(id));
    });
    for (const [index, { token }] of held.entries()) {
      const job = jobs[index];
      if (job && (job.state === 'cancelled' || isStopping(job))) this.#executor.abort(token, 'cancelled');
      else if (!job || (job.lease?.token ?? versionOf(job)) !== token)
        this.#executor.abort(token, 'its worker lost the lease');
    }
  }

  abortAll(reason: AbortReason): void {
    this.handBack();
    for (const token of [...this.desk.held.keys()]) this.#executor.abort(token, reason);
  }

  /** Ends the lease in the store, which frees whatever is still held. */
  async resign(): Promise<void> {
    while (this.hasNews || this.#filer.busy) {
      await this.#filer.finish();
      if (!(await this.exchange(undefined))) break;
    }
    const departure = { worker: this.id, reason: 'its worker stopped', death: false };
    await this.#app.database.transact((tx) => endLease(tx, departure));
  }

  /** Lets go at once, without the store. */
  end(reason: AbortReason): void {
    this.#ended = true;
    this.abortAll(reason);
    this.#cancelHandBack?.();
    this.#releasePresence?.();
  }

  /** Every job that the store should show as this worker's. */
  #tokens(): Set<string> {
    const filed = this.#filer.filings.flatMap(({ news }) => news.map(({ token }) => token));
    return new Set([...this.desk.tokens(), ...filed]);
  }

  #tellPlugins(ended: readonly AttemptRecord[]): void {
    for (const attempt of ended) this.#app.plugins?.notify('onAttempt', attempt);
  }

  #offline(): boolean {
    return this.#app.runtime.isOnline?.() === false;
  }

  /** A task that needs the network is not to blame for failing once the device is offline. */
  #excused(outcome: Outcome, name: string): Outcome {
    if (outcome.kind !== 'failed' || outcome.fatal || !this.#offline()) return outcome;
    const task = this.#executor.specs().get(name);
    return task?.online && task.interruptible ? { kind: 'postponed', delay: 0 } : outcome;
  }
}

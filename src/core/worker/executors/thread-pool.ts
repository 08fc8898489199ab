import { after, type Cancel, pauseAfter } from '../../base/time/clock.ts';
import { inMicrotask, monotonicNow } from '../../base/time/real-time.ts';
import { waitAtMost } from '../../base/time/wait-at-most.ts';
import type { TaskSpec } from '../../model/task-spec.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AbortReason } from '../attempts/host.ts';
import { ABORT_GRACE } from '../attempts/interrupter.ts';
import type { Executor, ExecutorHost } from './executor.ts';
import { CAN_TAKE_BACK, type Spawn, Thread, type ThreadOwner } from './thread.ts';
import { warnOfAbsentPlugins } from './thread-plugins.ts';
import type { ThreadReady } from './thread-protocol.ts';

const DEFAULT_THREADS = 4;
/** How long a thread's plugins get to stop. */
const PLUGIN_GRACE = 5000;
/** How long a thread that was made for an isolated job waits for another. */
const IDLE_LIFETIME = 10_000;
/** A thread with running jobs that has been silent for longer may be blocked by one of them. */
const FRESH_ANSWER = 5;

/** Runs handlers on worker_threads or Web Workers, and replaces those that die or will not stop. */
export class ThreadPool implements Executor {
  readonly #spawn: Spawn;
  readonly #shared = new Set<Thread>();
  /** Each runs one job at a time, of those that must not share a thread. */
  readonly #isolated = new Set<Thread>();
  #size: number;
  #host!: ExecutorHost;
  #owner!: ThreadOwner;
  #specs = new Map<string, TaskSpec>();
  #hasPlugins = false;
  #backlog: Assignment[] = [];
  #state: 'starting' | 'running' | 'stopped' = 'starting';
  #onChange: (() => void) | undefined;
  #failedStarts = 0;
  #cancelPause: Cancel | undefined;
  #cancelIdleTimer: Cancel | undefined;

  constructor(spawn: Spawn, threads: number | undefined, cores: number) {
    this.#spawn = spawn;
    this.#size = threads ?? Math.min(DEFAULT_THREADS, cores);
  }

  async start(host: ExecutorHost): Promise<void> {
    this.#host = host;
    this.#size = Math.min(this.#size, host.concurrency);
    this.#owner = {
      host,
      changed: (thread) => this.#changed(thread),
      takeBack: (assignments) => {
        this.#backlog.unshift(...assignments);
        if (assignments.length > 0) this.#dispatch();
      },
    };
    while (this.#shared.size < this.#size) this.#shared.add(new Thread(this.#spawn, this.#owner));
    const [ready] = await Promise.all(this.#threads().map((thread) => thread.started));
    const { specs, plugins } = ready as ThreadReady;
    this.#specs = specs;
    this.#hasPlugins = plugins.length > 0;
    warnOfAbsentPlugins(host, plugins);
    if (this.#state === 'starting') this.#state = 'running';
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    return this.#specs;
  }

  forget(task: string): void {
    // A claim that is under way still reads the earlier map.
    this.#specs = new Map([...this.#specs].filter(([name]) => name !== task));
  }

  capacity(): number {
    let room = 0;
    for (const thread of this.#shared) if (thread.responsive) room += thread.blocks ? 1 : Infinity;
    return Math.min(room, this.#freeSlots()) - this.#backlog.filter((job) => !job.isolated || room === Infinity).length;
  }

  run(assignments: readonly Assignment[]): void {
    this.#backlog.push(...assignments);
    this.#dispatch();
  }

  withdraw(): Assignment[] {
    // An isolated job is only waiting for its thread to load, and one that timed out has already run.
    return this.#extract((job) => !job.isolated && !job.timedOutAfter);
  }

  abort(token: string, reason: AbortReason): void {
    for (const thread of this.#threads()) this.#backlog.unshift(...thread.recallAll());
    if (this.#extract((job) => job.token === token).length > 0)
      this.#host.report({ token, outcome: { kind: 'returned' } });
    for (const thread of this.#threads()) thread.abort(token, reason);
    inMicrotask(() => this.#dispatch());
  }

  async stop(): Promise<void> {
    this.#state = 'stopped';
    this.#cancelPause?.();
    this.#cancelIdleTimer?.();
    const idle = new Promise<void>((resolve) => {
      this.#onChange = () => this.#threads().every((thread) => thread.load === 0) && resolve();
      this.#onChange();
    });
    await waitAtMost(ABORT_GRACE, idle);
    if (this.#hasPlugins)
      await waitAtMost(PLUGIN_GRACE, Promise.all(this.#threads().map((thread) => thread.stopPlugins())));
    await Promise.all(this.#threads().map((thread) => thread.end('its worker is stopping')));
  }

  #threads(): Thread[] {
    return [...this.#shared, ...this.#isolated];
  }

  #freeSlots(): number {
    return this.#threads().reduce((free, thread) => free - thread.slotsInUse, this.#host.concurrency);
  }

  #extract(test: (job: Assignment) => boolean, most = Infinity): Assignment[] {
    const taken: Assignment[] = [];
    this.#backlog = this.#backlog.filter((job) => !(taken.length < most && test(job) && taken.push(job)));
    return taken;
  }

  #changed(thread: Thread): void {
    if (thread.ended) for (const threads of [this.#shared, this.#isolated]) threads.delete(thread);
    this.#onChange?.();
    // Dispatch is put off, so that a thread that failed to start is counted before another is tried.
    if (thread.ended) after(0, () => this.#dispatch());
    else this.#dispatch();
    this.#host.wake();
  }

  #dispatch(): void {
    if (this.#state !== 'running') return;
    this.#grow(this.#shared, this.#size);
    this.#dispatchIsolated();

    const ready = [...this.#shared].filter((thread) => thread.responsive).sort((a, b) => a.load - b.load);
    for (const [index, thread] of ready.entries()) {
      const waiting = this.#backlog.filter((job) => !job.isolated).length;
      const free = this.#freeSlots();
      if (waiting === 0 || free <= 0) return;
      if (!CAN_TAKE_BACK && thread.load > 0 && monotonicNow() - thread.answeredAt > FRESH_ANSWER) {
        thread.send([], 0);
        continue;
      }
      const others = ready.length - index;
      const share = CAN_TAKE_BACK && !thread.blocks ? Math.ceil(waiting / Math.min(others, free)) : 1;
      thread.send(
        this.#extract((job) => !job.isolated, share),
        Math.min(share, Math.ceil(free / others)),
      );
    }
  }

  #dispatchIsolated(): void {
    const isIsolated = (job: Assignment): boolean => job.isolated;
    const waiting = this.#backlog.filter(isIsolated).length;
    if (waiting === 0) return;
    const isolated = [...this.#isolated];
    this.#grow(this.#isolated, waiting + isolated.filter((thread) => thread.load > 0).length);
    for (const thread of isolated) {
      const jobs = thread.responsive && thread.load === 0 && this.#freeSlots() > 0 ? this.#extract(isIsolated, 1) : [];
      if (jobs.length > 0) thread.send(jobs, 1);
    }
    this.#endIdleLater();
  }

  #endIdleLater(): void {
    this.#cancelIdleTimer?.();
    this.#cancelIdleTimer = after(IDLE_LIFETIME, () => {
      for (const thread of this.#isolated) if (thread.responsive && thread.load === 0) void thread.end('it was idle');
      if (this.#isolated.size > 0) this.#endIdleLater();
    });
  }

  #grow(threads: Set<Thread>, size: number): void {
    while (!this.#cancelPause && threads.size < size) {
      const thread = new Thread(this.#spawn, this.#owner);
      threads.add(thread);
      thread.started.then(
        () => {
          this.#failedStarts = 0;
        },
        (error) => this.#pauseGrowth(error),
      );
    }
  }

  #pauseGrowth(error: unknown): void {
    if (this.#state !== 'running' || this.#cancelPause) return;
    if (this.#failedStarts++ === 0) this.#host.logger.warn('A new thread failed to start. Trying again.', error);
    this.#cancelPause = after(pauseAfter(this.#failedStarts), () => {
      this.#cancelPause = undefined;
      this.#dispatch();
    });
  }
}

import { type Endpoint, expose, type Remote, wrap } from 'comlink';
import { decode } from '../../base/codec/codec.ts';
import { encodeError } from '../../base/codec/encode-error.ts';
import { messageOf } from '../../base/errors.ts';
import { isError } from '../../base/kinds.ts';
import { without } from '../../base/maps.ts';

import { after, type Cancel } from '../../base/time/clock.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Assignment } from '../../queue/assignment.ts';
import type { AbortReason, Report } from '../attempts/host.ts';
import { ABORT_GRACE } from '../attempts/interrupter.ts';
import type { ExecutorHost } from './executor.ts';
import { threadConfigOf } from './thread-plugins.ts';
import type { Answer, Batch, PoolApi, ThreadApi, ThreadReady } from './thread-protocol.ts';
import { WorkerStartError } from './worker-start-error.ts';

/** Without shared memory a job cannot be taken back from a blocked thread, so only one is sent at a time. */
export const CAN_TAKE_BACK: boolean = typeof SharedArrayBuffer === 'function';

const START_TIMEOUT = 30_000;
/** A thread that is blocked for longer has its unstarted jobs taken back. */
const BLOCKED_AFTER = 20;

/** A started thread, as a runtime gives it. */
export interface Spawned {
  readonly endpoint: Endpoint;
  terminate(): unknown;
}

/** `onEnd` is for a thread that fails to load or dies. `onLoadError` is for errors that are fatal only while it loads. */
export type Spawn = (onEnd: (cause: unknown) => void, onLoadError: (cause: unknown) => void) => Spawned;

export interface ThreadOwner {
  readonly host: ExecutorHost;
  /** The thread may take more jobs, or it has ended. */
  changed(thread: Thread): void;
  /** These jobs must go to another thread. */
  takeBack(assignments: Assignment[]): void;
}

interface Sent {
  readonly batch: Batch;
  unfinished: number;
}

interface Placed {
  readonly assignment: Assignment;
  readonly sent: Sent;
  cancelDeadline?: Cancel | undefined;
  aborted?: AbortReason;
}

function answerOf(call: Promise<unknown>): Promise<Answer<unknown>> {
  return call.then(
    (value) => ({ value }),
    (error) => ({ error: encodeError(error) }),
  );
}

/** The pool's side of one thread. */
export class Thread {
  readonly started: Promise<ThreadReady>;
  /** The thread has loaded, and has answered everything that was sent to it. */
  responsive = false;
  /** Its last batch kept it busy for long, as CPU-bound handlers do. */
  blocks = true;
  ended = false;
  answeredAt = 0;
  readonly #owner: ThreadOwner;
  #placed = new Map<string, Placed>();
  readonly #sent = new Set<Sent>();
  #spawned: Spawned | undefined;
  #remote!: Remote<ThreadApi>;
  #failStart: ((cause: unknown) => void) | undefined;

  constructor(spawn: Spawn, owner: ThreadOwner) {
    this.#owner = owner;
    this.started = this.#start(spawn).catch((cause) => {
      void this.end('it could not start');
      throw new WorkerStartError(cause);
    });
  }

  get load(): number {
    return this.#placed.size;
  }

  get slotsInUse(): number {
    let slots = 0;
    for (const { batch, unfinished } of this.#sent) slots += Math.min(batch.slots, unfinished);
    return slots;
  }

  /** An empty batch asks whether the thread is still responsive. */
  send(assignments: Assignment[], slots: number): void {
    const cursor = new Int32Array(CAN_TAKE_BACK ? new SharedArrayBuffer(4) : new ArrayBuffer(4));
    const sent = {
      batch: { assignments, slots, cursor, limits: this.#owner.host.limits },
      unfinished: assignments.length,
    };
    for (const assignment of assignments) this.#placed.set(assignment.token, { assignment, sent });
    if (assignments.length > 0) {
      this.#sent.add(sent);
      if (CAN_TAKE_BACK) after(BLOCKED_AFTER, () => this.#owner.takeBack(this.#recall(sent)));
    }
    this.responsive = false;
    void this.#remote.run(sent.batch).then((blockedFor) => {
      if (assignments.length > 0) this.blocks = blockedFor > BLOCKED_AFTER / 2;
      this.#answered();
    });
  }

  /** Takes back the jobs that were sent and have not started. */
  recallAll(): Assignment[] {
    return [...this.#sent].flatMap((sent) => this.#recall(sent));
  }

  abort(token: string, reason: AbortReason): void {
    const placed = this.#placed.get(token);
    if (!placed || placed.aborted) return;
    placed.aborted = reason;
    void this.#remote.abort(token, reason);
    placed.cancelDeadline?.();
    placed.cancelDeadline = after(ABORT_GRACE, () => this.end('a neighbour ignored its signal'));
  }

  async stopPlugins(): Promise<void> {
    if (this.responsive && this.load === 0) await this.#remote.stopPlugins();
  }

  /** Ends the thread. Its jobs are interrupted for this reason. */
  async end(reason: string, death = false): Promise<void> {
    if (this.ended) return;
    this.ended = true;
    this.responsive = false;
    const unstarted = this.recallAll();
    const terminated = this.#spawned?.terminate();
    this.#failStart?.(reason);
    for (const placed of this.#placed.values()) {
      this.#finish(placed, { kind: 'interrupted', reason: placed.aborted ?? reason, death: death && !placed.aborted });
    }
    this.#owner.takeBack(unstarted);
    this.#owner.changed(this);
    await terminated;
  }

  async #start(spawn: Spawn): Promise<ThreadReady> {
    const cancelTimeout = after(START_TIMEOUT, () =>
      this.#failStart?.('its thread did not answer in 30 s. The script of a spawned Worker must call serveTasks().'),
    );
    const ready = await new Promise<ThreadReady>((resolve, reject) => {
      this.#failStart = reject;
      const died = (cause: unknown): void => {
        reject(cause);
        const how = isError(cause) ? 'of an error that nothing caught or awaited ' : '';
        void this.end(`its thread died ${how}(${messageOf(cause)})`, true);
      };
      const api: PoolApi = {
        ready: (answer) => ('error' in answer ? reject(decode(answer.error)) : resolve(answer.value)),
        report: (reports) => this.#receive(reports),
        call: (request) => answerOf(this.#owner.host.call(request)),
        config: () => threadConfigOf(this.#owner.host),
        log: (level, message, error) => this.#owner.host.logger[level](message, decode(error)),
        ask: (token, request) => answerOf(this.#owner.host.ask(token, request)),
        closing: () => died('it called close()'),
      };
      this.#spawned = spawn(died, reject);
      expose(api, this.#spawned.endpoint);
      this.#remote = wrap(this.#spawned.endpoint);
    }).finally(cancelTimeout);
    this.#answered();
    return ready;
  }

  #answered(): void {
    this.responsive = !this.ended;
    this.answeredAt = monotonicNow();
    this.#owner.changed(this);
  }

  #receive(reports: readonly Report[]): void {
    for (const report of reports) {
      const placed = this.#placed.get(report.token);
      // The jobs of a batch are not placed by themselves.
      if (!report.outcome && report.timeout === undefined) this.#owner.host.report(report);
      else if (placed && report.outcome) this.#finish(placed, report.outcome);
      else if (placed && !placed.aborted) this.#watch(placed, report.timeout as number);
    }
    this.#owner.changed(this);
  }

  /** The thread aborts its own handlers. This ends the thread if a handler blocks it or ignores the signal. */
  #watch(placed: Placed, timeout: number): void {
    placed.cancelDeadline?.();
    if (timeout === 0) return;
    placed.cancelDeadline = after(timeout + ABORT_GRACE, () => {
      this.#forget(placed);
      void this.end('a neighbour ran past its timeout');
      this.#owner.takeBack([{ ...placed.assignment, timedOutAfter: timeout }]);
    });
  }

  #recall(sent: Sent): Assignment[] {
    if (!CAN_TAKE_BACK || sent.unfinished === 0) return [];
    const { assignments, cursor } = sent.batch;
    const unstarted = assignments.slice(Atomics.exchange(cursor, 0, assignments.length));
    for (const { token } of unstarted) this.#forget(this.#placed.get(token) as Placed);
    return unstarted;
  }

  #finish(placed: Placed, outcome: Outcome): void {
    this.#forget(placed);
    this.#owner.host.report({ token: placed.assignment.token, outcome });
  }

  #forget({ assignment, sent, cancelDeadline }: Placed): void {
    cancelDeadline?.();
    this.#placed = without(this.#placed, assignment.token);
    if (--sent.unfinished === 0) this.#sent.delete(sent);
  }
}

import { of, takeWhile } from 'rxjs';
import { encodeError } from '../../../core/base/codec/encode-error.ts';
import { hasCode } from '../../../core/base/errors.ts';
import { isError } from '../../../core/base/kinds.ts';
import { nextTurn } from '../../../core/base/time/next-turn.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import { amendSending } from '../../../core/features/forwarding/send.ts';
import { isFinal } from '../../../core/model/job.ts';
import type { Outcome } from '../../../core/model/outcome.ts';
import type { TaskSpec } from '../../../core/model/task-spec.ts';
import type { Assignment } from '../../../core/queue/assignment.ts';
import type { Executor, ExecutorHost } from '../../../core/worker/executors/executor.ts';
import { RemoteError } from '../../errors.ts';
import type { WireJob } from '../../protocol.ts';
import { EventFeed } from '../http/event-feed.ts';
import { remoteOutput } from '../http/remote-output.ts';
import { RemoteWatcher } from '../http/remote-watcher.ts';
import type { CircuitBreaker } from './circuit-breaker.ts';
import { type Delivered, Delivery, type DeliveryParts } from './delivery.ts';
import { jobOf } from './forwarded-body.ts';
import { copyOutput } from './output-copy.ts';

/** How long the server is asked to wait for the end of one job, and of a batch at most. */
const [WAIT, LONGEST_WAIT] = [100, 1000];
/** For a job that the server cannot take just now, although it takes others. */
const POSTPONEMENT = 1000;
const RETURNED: Outcome = { kind: 'returned' };

/** The refusals that are about the job itself, which sending it again would not mend. */
const PERMANENT_REFUSALS = [
  ...['USAGE', 'VALIDATION', 'SERIALIZATION', 'LIMIT', 'MALFORMED', 'TOO_LARGE', 'TOO_DEEP', 'FORBIDDEN'],
  ...['TASK_NOT_FOUND', 'JOB_STATE', 'BYTES_MISSING'],
];

/** The executor of a worker whose jobs run on a server. It sends each job, and follows it to its end. */
export class Sender implements Executor {
  /** When it last ran out of jobs, by the monotonic clock. */
  idleSince = -Infinity;
  readonly #parts: DeliveryParts;
  readonly #breaker: CircuitBreaker;
  readonly #specs: ReadonlyMap<string, TaskSpec>;
  readonly #feed: EventFeed;
  readonly #watcher: RemoteWatcher;
  /** By token. */
  readonly #active = new Map<string, AbortController>();
  #following = 0;
  /** The jobs that the server has returned, which will share a commit. */
  #returning: { assignments: Assignment[]; stored: Promise<unknown> } | undefined;
  #host: ExecutorHost | undefined;

  constructor(parts: DeliveryParts, breaker: CircuitBreaker, tasks: readonly string[], fallback: readonly string[]) {
    this.#parts = parts;
    this.#breaker = breaker;
    const spec = { interruptible: true, online: true, keep: undefined };
    this.#specs = new Map(tasks.map((name) => [name, { ...spec, name, mayFallBack: fallback.includes(name) }]));
    this.#feed = new EventFeed(parts.transport);
    const onTransientError = (error: unknown): void => breaker.recordFailure(error);
    this.#watcher = new RemoteWatcher(parts.transport, this.#feed, { paced: true, onTransientError });
  }

  async start(host: ExecutorHost): Promise<void> {
    this.#host = host;
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    return this.#specs;
  }

  capacity(): number {
    return this.#breaker.isReady ? this.#parts.room.capacity : 0;
  }

  wake(): void {
    this.#host?.wake();
  }

  run(assignments: readonly Assignment[]): void {
    const { room } = this.#parts;
    const small = assignments.filter((one) => !room.goesAlone(jobOf(one)));
    for (const one of assignments.filter((one) => room.goesAlone(jobOf(one)))) {
      void this.#send([one], async (delivery) =>
        room.withLarge(jobOf(one), async () => new Map([[one.id, await delivery.sendLarge(one)]])),
      );
    }
    if (small.length > 0) void this.#send(small, (delivery) => room.withBatch(() => delivery.sendSmall(small)));
  }

  withdraw(): Assignment[] {
    return [];
  }

  /** The server is not told here. A cancel travels with the acknowledgement, which survives a reload. */
  abort(token: string): void {
    this.#end(token, RETURNED);
  }

  async stop(): Promise<void> {
    for (const token of this.#active.keys()) this.abort(token);
    this.#feed.close();
  }

  #end(token: string, outcome: Outcome): void {
    this.#active.get(token)?.abort();
    if (!this.#active.delete(token)) return;
    if (this.#active.size === 0) this.idleSince = monotonicNow();
    this.#host?.report({ token, outcome });
  }

  async #send(
    all: readonly Assignment[],
    send: (delivery: Delivery) => Promise<Map<string, Delivered>>,
  ): Promise<void> {
    const request = new AbortController();
    let wanted = all.length;
    for (const { token } of all) {
      const controller = new AbortController();
      controller.signal.addEventListener('abort', () => --wanted === 0 && request.abort());
      this.#active.set(token, controller);
    }
    const delivery = new Delivery(this.#parts, {
      signal: request.signal,
      // While earlier jobs are still running on the server, a wait would only hold up the jobs behind these.
      wait: this.#following > 0 ? 0 : Math.min(WAIT + 2 * (all.length - 1), LONGEST_WAIT),
      isWanted: ({ token }) => this.#active.has(token),
      onProgress: () => this.#breaker.recordSuccess(),
    });
    try {
      const delivered = await send(delivery);
      if (delivered.size > 0) {
        this.#breaker.recordSuccess();
        this.#parts.room.grow(all.length);
      }
      for (const one of all) void this.#conclude(one, delivered.get(one.id) ?? 'next');
    } catch (error) {
      const outcome = request.signal.aborted ? RETURNED : this.#afterFailedSend(error, all.length);
      for (const { token } of all) this.#end(token, outcome);
    }
    this.wake();
  }

  async #conclude(assignment: Assignment, delivered: Delivered): Promise<void> {
    const signal = this.#active.get(assignment.token)?.signal;
    if (!signal) return;
    const outcome = await this.#outcomeOf(assignment, delivered, signal).catch((error) =>
      signal.aborted ? RETURNED : this.#afterFault(error),
    );
    this.#end(assignment.token, outcome);
  }

  async #outcomeOf(assignment: Assignment, delivered: Delivered, signal: AbortSignal): Promise<Outcome> {
    if (isError(delivered)) return failure(encodeError(delivered));
    if (delivered === 'next') return RETURNED;
    if (delivered === 'later') return { kind: 'postponed', delay: POSTPONEMENT };
    this.#following++;
    const ended = this.#follow(assignment, delivered === 'taken' ? undefined : delivered, signal);
    const { state, result, error, progress, wasReturned } = await ended.finally(() => this.#following--);
    if (wasReturned) return this.#takeBack(assignment).then(() => RETURNED);
    if (progress) this.#host?.report({ token: assignment.token, progress });
    if (state === 'succeeded') return { kind: 'succeeded', result };
    return state === 'failed' ? failure(error as Uint8Array) : { kind: 'cancelled' };
  }

  /** Gives the job as it ended, once all its output is on the device. */
  #follow(assignment: Assignment, first: WireJob | undefined, signal: AbortSignal): Promise<WireJob> {
    const { id, token } = assignment;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const host = this.#host as ExecutorHost;
      let copying: Promise<void> | undefined;
      const jobs = first && isFinal(first.state) ? of(first) : this.#watcher.live(id);
      const subscription = jobs.pipe(takeWhile(({ state }) => !isFinal(state), true)).subscribe({
        next: (job) => {
          if (job.hasOutput)
            copying ??= copyOutput(remoteOutput(this.#parts.transport, this.#feed, id), host, assignment, signal).catch(
              reject,
            );
          if (isFinal(job.state)) void Promise.resolve(copying).then(() => resolve(job));
          else if (job.progress) host.report({ token, progress: job.progress });
        },
        error: reject,
      });
      signal.addEventListener('abort', () => {
        subscription.unsubscribe();
        reject(signal.reason);
      });
    });
  }

  /** The job counts as unsent again, and goes in a new round, which the server can tell from a late repeat. */
  #takeBack(assignment: Assignment): Promise<unknown> {
    if (!this.#returning) {
      const assignments: Assignment[] = [];
      const stored = nextTurn().then(() => {
        this.#returning = undefined;
        return this.#parts.database.transact((tx) =>
          amendSending(tx, assignments, ({ round }) => ({ round: round + 1, sentAt: undefined })),
        );
      });
      this.#returning = { assignments, stored };
    }
    this.#returning.assignments.push(assignment);
    return this.#returning.stored;
  }

  #afterFailedSend(error: unknown, jobs: number): Outcome {
    const isPermanent = hasCode(error, ...PERMANENT_REFUSALS);
    if (jobs > 1 && (isPermanent || hasCode(error, 'TOO_MANY_WAITING') || Object(error).status === 500)) {
      this.#parts.room.shrink();
      return RETURNED;
    }
    if (hasCode(error, 'TOO_MANY_UPLOADS'))
      return { kind: 'postponed', delay: Object(error).retryAfter ?? POSTPONEMENT };
    return isPermanent ? failure(encodeError(error)) : this.#afterFault(error);
  }

  /** Anything that is not the job's own fault makes it wait, and spends no attempt. */
  #afterFault(error: unknown): Outcome {
    // The device's own store, or code that cannot be loaded, says nothing of the server.
    if (!(error instanceof RemoteError)) return { kind: 'postponed', delay: POSTPONEMENT };
    this.#breaker.recordFailure(error);
    // This very job may be what makes the server fail, so it is postponed and others go first.
    return error.status === 500 ? { kind: 'postponed', delay: 2 * this.#breaker.backoff } : RETURNED;
  }
}

function failure(error: Uint8Array): Outcome {
  return { kind: 'failed', error, fatal: true, retryIn: undefined };
}

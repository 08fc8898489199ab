import { of, takeWhile } from 'rxjs';
import { encodeError } from '../../../core/base/codec/encode-error.ts';
import { hasCode, TideworkError } from '../../../core/base/errors.ts';
import { isError } from '../../../core/base/kinds.ts';
import type { Sending } from '../../../core/model/fields/forwarding.ts';
import { FORWARD_RETENTION } from '../../../core/model/fields/forwarding.ts';
import { isFinal, type Job } from '../../../core/model/job.ts';
import type { Outcome } from '../../../core/model/outcome.ts';
import type { TaskSpec } from '../../../core/model/task-spec.ts';
import type { Assignment } from '../../../core/queue/assignment.ts';
import type { Executor, ExecutorHost } from '../../../core/worker/executors/executor.ts';
import type { Reading, WireJob } from '../../protocol.ts';
import { traceIn } from '../../trace-context.ts';
import { EventFeed } from '../http/event-feed.ts';
import { remoteOutput } from '../http/remote-output.ts';
import { RemoteWatcher } from '../http/remote-watcher.ts';
import type { Transport } from '../http/transport.ts';
import type { CircuitBreaker } from './circuit-breaker.ts';
import { copyOutput } from './output-copy.ts';

/** A browser has six connections to a host over HTTP/1.1, and the page needs some. */
const SENDING_AT_ONCE = 3;
/** How long the server is asked to wait for a job's end. One that ends by then needs no second request. */
const WAIT = 100;

/** The refusals that are about the job itself, which sending it again would not mend. */
const PERMANENT_REFUSALS =
  'USAGE VALIDATION SERIALIZATION LIMIT MALFORMED TOO_LARGE TOO_DEEP FORBIDDEN TASK_NOT_FOUND JOB_STATE'.split(' ');

/** The executor of a worker whose jobs run on a server. It sends each job, and follows it to its end. */
export class Sender implements Executor {
  readonly #transport: Transport;
  readonly #breaker: CircuitBreaker;
  readonly #specs: ReadonlyMap<string, TaskSpec>;
  readonly #feed: EventFeed;
  readonly #watcher: RemoteWatcher;
  readonly #active = new Map<string, AbortController>();
  #host: ExecutorHost | undefined;
  #sending = 0;

  constructor(transport: Transport, breaker: CircuitBreaker, tasks: readonly string[]) {
    this.#transport = transport;
    this.#breaker = breaker;
    this.#specs = new Map(tasks.map((name) => [name, { name, interruptible: true, online: true, keep: undefined }]));
    this.#feed = new EventFeed(transport);
    const onTransientError = (error: unknown): void => breaker.recordFailure(error);
    this.#watcher = new RemoteWatcher(transport, this.#feed, { onTransientError });
  }

  async start(host: ExecutorHost): Promise<void> {
    this.#host = host;
  }

  specs(): ReadonlyMap<string, TaskSpec> {
    return this.#specs;
  }

  capacity(): number {
    return this.#breaker.isReady ? SENDING_AT_ONCE - this.#sending : 0;
  }

  wake(): void {
    this.#host?.wake();
  }

  run(assignments: readonly Assignment[]): void {
    for (const assignment of assignments) {
      const controller = new AbortController();
      this.#active.set(assignment.token, controller);
      this.#sendAndFollow(assignment, controller.signal).then(
        (outcome) => this.#end(assignment.token, outcome),
        (error) => controller.signal.aborted || this.#end(assignment.token, this.#afterFault(error)),
      );
    }
  }

  withdraw(): Assignment[] {
    return [];
  }

  /** The server is not told here. A cancel travels with the acknowledgement, which survives a reload. */
  abort(token: string): void {
    this.#end(token, { kind: 'returned' });
  }

  async stop(): Promise<void> {
    for (const token of this.#active.keys()) this.abort(token);
    this.#feed.close();
  }

  #end(token: string, outcome: Outcome): void {
    this.#active.get(token)?.abort();
    if (this.#active.delete(token)) this.#host?.report({ token, outcome });
  }

  async #sendAndFollow(assignment: Assignment, signal: AbortSignal): Promise<Outcome> {
    this.#sending++;
    const first = await this.#send(assignment, signal).finally(() => {
      this.#sending--;
      this.wake();
    });
    if (isError(first)) return { kind: 'failed', error: encodeError(first), fatal: true, retryIn: undefined };
    this.#breaker.recordSuccess();
    const { state, result, error, progress } = await this.#follow(assignment, first, signal);
    if (progress) this.#host?.report({ token: assignment.token, progress });
    if (state === 'succeeded') return { kind: 'succeeded', result };
    return state === 'failed'
      ? { kind: 'failed', error: error as Uint8Array, fatal: true, retryIn: undefined }
      : { kind: 'cancelled' };
  }

  /** Gives the job as the server has it, or why the server will never take it. */
  async #send(
    { id, task, input, meta, baggage, forwarded }: Assignment,
    signal: AbortSignal,
  ): Promise<WireJob | Error> {
    const {
      sending,
      startedAt = 0,
      queue,
      priority,
      tags,
      subject,
      overrides,
      createdAt,
      queuedAt = createdAt,
    } = forwarded as Job;
    const { round, afresh, group, sentAt = startedAt } = sending as Sending;
    if (sentAt < startedAt) {
      // Asking is cheaper than sending a large input again.
      const body = { ids: [id], inputs: false };
      const [known] = (await this.#transport.request<Reading>('POST', '/readings', { body, signal })).jobs;
      if (known?.task === task && (known.round ?? -1) >= round) return known;
      if (startedAt - sentAt > FORWARD_RETENTION) {
        const message = `Job ${id} was first sent over 90 days ago, and the server no longer has it. It may have run. Call retry() to send it again.`;
        return new TideworkError('FORWARD_EXPIRED', message);
      }
    }
    const placement = { queue: queue === 'default' ? undefined : queue, priority: priority || undefined };
    const { retries, timeout, expires, cache } = overrides ?? {};
    // The server gets what is left of the time, whatever its clock says. A retry by hand does not expire.
    const left = expires && round === 0 && { expires: Math.max(1, Math.min(queuedAt, sentAt) + expires - startedAt) };
    const options = {
      id,
      ...placement,
      tags,
      group,
      subject,
      meta,
      retries,
      timeout,
      ...left,
      ...(cache && { cache }),
    };
    // While earlier jobs are still running on the server, a wait would only hold up the jobs behind this one.
    const query = { wait: this.#active.size > this.#sending ? 0 : WAIT };
    const trace = traceIn((name) => baggage?.[name]);
    return this.#transport
      .request<WireJob>('POST', '/forwarded', { body: { task, input, options, round, afresh }, query, signal, trace })
      .catch((error: Error) => (hasCode(error, ...PERMANENT_REFUSALS) ? error : Promise.reject(error)));
  }

  /** Gives the job as it ended, once all its output is on the device. */
  #follow(assignment: Assignment, first: WireJob, signal: AbortSignal): Promise<WireJob> {
    const { id, token } = assignment;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const host = this.#host as ExecutorHost;
      let copying: Promise<void> | undefined;
      const jobs = isFinal(first.state) ? of(first) : this.#watcher.live(id);
      const subscription = jobs.pipe(takeWhile(({ state }) => !isFinal(state), true)).subscribe({
        next: (job) => {
          if (job.hasOutput)
            copying ??= copyOutput(remoteOutput(this.#transport, this.#feed, id), host, assignment, signal).catch(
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

  /** Anything that is not the job's own fault makes it wait, and spends no attempt. */
  #afterFault(error: unknown): Outcome {
    this.#breaker.recordFailure(error);
    // This very job may be what makes the server fail, so it is postponed and others go first.
    return Object(error).status === 500
      ? { kind: 'postponed', delay: 2 * this.#breaker.backoff }
      : { kind: 'returned' };
  }
}

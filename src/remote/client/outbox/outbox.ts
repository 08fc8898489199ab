import type { Operations } from '../../../core/app/operations.ts';
import type { Device } from '../../../core/base/device.ts';
import { hasCode } from '../../../core/base/errors.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { adopt, markAcknowledged, unacknowledged } from '../../../core/features/forwarding/forwarded.ts';
import { isFinal } from '../../../core/model/job.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import type { PlanBody } from '../../../core/queue/records/database.ts';
import type { Worker } from '../../../core/worker/worker.ts';
import type { Transport } from '../http/transport.ts';
import { CircuitBreaker } from './circuit-breaker.ts';
import type { Account, Routing } from './routing.ts';
import { Sender } from './sender.ts';
import type { ForwardStatus } from './types.ts';

const LEASE = 30_000;
/** Jobs that end within this time share an acknowledgement. */
const BATCH_DELAY = 50;
const ACKNOWLEDGED_AT_ONCE = 200;
const SWEEP_INTERVAL = 10_000;

interface OutboxOptions extends Pick<Operations, 'workerFor'> {
  readonly client: QueueClient;
  readonly device: Device | undefined;
  readonly transport: Transport;
  readonly routing: Routing;
  readonly account: Account;
  readonly tasks: readonly string[];
  readonly concurrency: number;
  onStatus(status: ForwardStatus): void;
}

/** Sends one subject's jobs to one server, and tells it of their ends. */
export class Outbox {
  readonly #options: OutboxOptions;
  readonly #breaker: CircuitBreaker;
  readonly #worker: Worker;
  readonly #stopped = new AbortController();
  /** Ends the waits in `flush` when the server becomes unavailable. */
  readonly #onUnavailable = new Set<() => void>();
  #sweeper: Poller | undefined;
  #batch = ACKNOWLEDGED_AT_ONCE;
  #unwatch: (Cancel | undefined)[] = [];

  constructor(options: OutboxOptions) {
    const { transport, routing, account, tasks, concurrency } = options;
    const via = routing.viaOf(account);
    this.#options = options;
    this.#breaker = new CircuitBreaker(transport, (status) => {
      sender.wake();
      this.#sweeper?.soon();
      if (status.error) for (const resolve of this.#onUnavailable) resolve();
      options.onStatus(status);
    });
    const sender = new Sender(transport, this.#breaker, tasks);
    this.#worker = options.workerFor(sender, { concurrency, queues: undefined, lease: LEASE, via });
  }

  async start(): Promise<void> {
    const { database } = this.#options.client;
    await this.#worker.start();
    // Errors are ignored here, since the worker already reports an unavailable store.
    const sweep = (): Promise<void> => this.#adopt().then(() => this.#acknowledge());
    this.#sweeper = new Poller(sweep, () => {}, SWEEP_INTERVAL);
    this.#unwatch = [
      database.watch((change) => {
        if (typeof change === 'object' && isFinal(change.state) && this.#options.tasks.includes(change.task))
          this.#sweeper?.in(BATCH_DELAY);
      }),
      this.#options.device?.watch((event) => {
        if (event === 'suspend') return;
        void this.#breaker.probe();
        this.#sweeper?.soon();
      }),
    ];
  }

  async flush(): Promise<void> {
    await this.#options.client.writes.flushed;
    await this.#adopt();
    await this.#breaker.probe();
    if (!this.#breaker.isReady) return;
    let finish = (): void => {};
    await new Promise<void>((resolve) => {
      finish = resolve;
      this.#onUnavailable.add(finish);
      void this.#worker.drain().then(resolve);
    });
    this.#onUnavailable.delete(finish);
    await this.#acknowledge();
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    this.#breaker.stop();
    this.#sweeper?.stop();
    for (const cancel of this.#unwatch) cancel?.();
    await this.#worker.stop(0);
  }

  /** Adopts jobs that were made while nobody was signed in, and those that an app with no outbox made for a subject. */
  async #adopt(): Promise<void> {
    const { routing, account, tasks } = this.#options;
    for (const via of [undefined, routing.viaOf(null)]) {
      const step: PlanBody<boolean> = (tx) =>
        adopt(tx, via, tasks, (job) => (via || routing.accountOf(job) ? routing.forSending(job, account) : undefined));
      // A query writes nothing, so it finds out without a lock whether there is any to take.
      while (!this.#stopped.signal.aborted && (await this.#options.client.query(step)))
        await this.#options.client.database.transact(step);
    }
  }

  async #acknowledge(): Promise<void> {
    const [client, { transport, routing, account }, { signal }] = [this.#options.client, this.#options, this.#stopped];
    const via = routing.viaOf(account);
    while (this.#breaker.isReady && !signal.aborted && this.#options.device?.isOnline() !== false) {
      const ended = await client.query((tx) => unacknowledged(tx, via, this.#batch));
      if (ended.length === 0) return;
      const jobs = ended.map(({ id, task, state, sending }) => ({
        id,
        task,
        round: sending?.round,
        cancelled: state === 'cancelled',
      }));
      const answer = await transport.request('POST', '/acknowledgements', { body: { jobs }, signal }).catch((error) => {
        if (hasCode(error, 'TOO_LARGE') && jobs.length > 1) this.#batch = jobs.length >> 1;
        else this.#breaker.recordFailure(error);
      });
      if (answer && !signal.aborted) await client.transact((tx) => markAcknowledged(tx, ended));
    }
  }
}

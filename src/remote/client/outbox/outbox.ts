import type { Operations } from '../../../core/app/operations.ts';
import type { Device } from '../../../core/base/device.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import { claimToSend } from '../../../core/features/forwarding/claim-to-send.ts';
import { type FallbackRule, fallBack } from '../../../core/features/forwarding/fall-back.ts';
import { adopt } from '../../../core/features/forwarding/send.ts';
import { isFinal } from '../../../core/model/job.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import type { ChangeListener, PlanBody } from '../../../core/queue/records/database.ts';
import type { Worker } from '../../../core/worker/worker.ts';
import type { Transport } from '../http/transport.ts';
import { Acknowledger } from './acknowledger.ts';
import { CircuitBreaker } from './circuit-breaker.ts';
import type { DeliveryParts } from './delivery.ts';
import { Pace } from './pace.ts';
import { Room } from './room.ts';
import type { Account, Routing } from './routing.ts';
import { Sender } from './sender.ts';
import type { ForwardStatus } from './types.ts';

const LEASE = 30_000;
/** A cancel, or the last of many ends, is acknowledged after the first of these. Anything else waits for the second. */
const [SOON, LATER] = [50, 3000];
const SWEEP_INTERVAL = 10_000;

interface OutboxOptions extends Pick<Operations, 'workerFor'>, Pick<DeliveryParts, 'artifacts'> {
  readonly client: QueueClient;
  readonly device: Device | undefined;
  readonly transport: Transport;
  readonly routing: Routing;
  readonly account: Account;
  readonly tasks: readonly string[];
  readonly fallback: Pick<FallbackRule, 'tasks' | 'after'> | undefined;
  readonly concurrency: number;
  onStatus(status: ForwardStatus): void;
}

/** Sends one subject's jobs to one server, and tells it of their ends. */
export class Outbox {
  readonly #options: OutboxOptions;
  readonly #breaker: CircuitBreaker;
  readonly #sender: Sender;
  readonly #acknowledger: Acknowledger;
  readonly #worker: Worker;
  readonly #stopped = new AbortController();
  /** Ends the waits in `flush` when the server becomes unavailable. */
  readonly #onUnavailable = new Set<() => void>();
  #sweeper: Poller | undefined;
  #unwatch: (Cancel | undefined)[] = [];

  constructor(options: OutboxOptions) {
    const { client, device, transport, routing, account, tasks, fallback, concurrency, artifacts } = options;
    const [via, pace] = [routing.viaOf(account), new Pace(transport)];
    const room = new Room(pace);
    this.#options = options;
    this.#breaker = new CircuitBreaker(transport, pace, device, (status) => {
      this.#sender.wake();
      this.#sweeper?.soon();
      if (status.error) for (const resolve of this.#onUnavailable) resolve();
      options.onStatus(status);
    });
    const parts = { database: client.database, transport, pace, room, artifacts };
    this.#sender = new Sender(parts, this.#breaker, tasks, fallback?.tasks ?? []);
    this.#acknowledger = new Acknowledger(client, transport, this.#breaker, via);
    const settings = { concurrency, queues: undefined, lease: LEASE, via };
    this.#worker = options.workerFor(this.#sender, settings, claimToSend(room));
  }

  async start(): Promise<void> {
    const { client, device } = this.#options;
    await this.#breaker.probe();
    await this.#worker.start();
    // Errors are ignored here, since the worker already reports an unavailable store.
    const interval = client.database.store.pollInterval ?? SWEEP_INTERVAL;
    this.#sweeper = new Poller(
      () => this.#sweep(),
      () => {},
      interval,
    );
    this.#unwatch = [
      client.database.watch(this.#onChange),
      device?.watch((event) => {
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
    let finish = (): void => {};
    await new Promise<void>((resolve) => {
      if (!this.#breaker.isReady) return resolve();
      finish = resolve;
      this.#onUnavailable.add(finish);
      void this.#worker.drain().then(resolve);
    });
    this.#onUnavailable.delete(finish);
    await this.#sweep();
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    this.#breaker.stop();
    this.#sweeper?.stop();
    for (const cancel of this.#unwatch) cancel?.();
    await this.#worker.stop(0);
  }

  readonly #onChange: ChangeListener = (change) => {
    const { tasks, fallback } = this.#options;
    if (fallback && !this.#breaker.isReady) return this.#sweeper?.in(SOON);
    if (!change) return this.#sweeper?.in(LATER);
    if (typeof change === 'string' || !tasks.includes(change.task)) return;
    // The tab that sent the jobs goes first, so that the others find nothing left to tell.
    const isLast = isFinal(change.state) && !this.#worker.busy && monotonicNow() - this.#sender.idleSince < LATER;
    this.#sweeper?.in(change.state === 'cancelled' || isLast ? SOON : LATER);
  };

  async #sweep(): Promise<void> {
    await this.#adopt();
    await this.#fallBack();
    await this.#acknowledger.tell(this.#stopped.signal);
  }

  /** Adopts jobs that were made while nobody was signed in, and those that an app with no outbox made for a subject. */
  async #adopt(): Promise<void> {
    const { client, routing, account, tasks } = this.#options;
    const step: PlanBody<boolean> = (tx) =>
      adopt(tx, [undefined, routing.viaOf(null)], tasks, (job) =>
        job.via || routing.accountOf(job) ? routing.forSending(job, account) : undefined,
      );
    // A query writes nothing, so it finds out without a lock whether there is any to take.
    while (!this.#stopped.signal.aborted && (await client.query(step))) await client.database.transact(step);
  }

  async #fallBack(): Promise<void> {
    const { client, routing, account, fallback } = this.#options;
    if (!fallback) return;
    const rule: FallbackRule = { ...fallback, via: routing.viaOf(account), forDevice: (job) => routing.forDevice(job) };
    while (!this.#breaker.isReady && !this.#stopped.signal.aborted) {
      const dueIn = await client.query((tx) => fallBack(tx, rule));
      if (dueIn > 0) return this.#sweeper?.in(dueIn);
      await client.database.transact((tx) => fallBack(tx, rule));
    }
  }
}

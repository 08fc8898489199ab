import type { Engine } from '../../../core/app/code.ts';
import type { Device } from '../../../core/base/device.ts';
import { hasCode } from '../../../core/base/errors.ts';
import type { Cancel } from '../../../core/base/time/clock.ts';
import { Poller } from '../../../core/base/time/poller.ts';
import { adopt, markAcknowledged, unacknowledged } from '../../../core/features/forwarding/forwarded.ts';
import { isFinal } from '../../../core/model/job.ts';
import type { QueueClient } from '../../../core/queue/client.ts';
import type { Query } from '../../../core/queue/records/database.ts';
import type { WorkerDependencies } from '../../../core/worker/settings.ts';
import type { Worker } from '../../../core/worker/worker.ts';
import type { Transport } from '../http/transport.ts';
import { Link } from './circuit-breaker.ts';
import type { Marks, Signer } from './routing.ts';
import { Courier } from './sender.ts';
import type { ForwardStatus } from './types.ts';

const LEASE = 30_000;
/** Ends that come within this time share an acknowledgement. */
const GATHER = 50;
const ACKNOWLEDGED_AT_ONCE = 200;
const SWEEP_INTERVAL = 10_000;

interface OutboxTerms {
  readonly transport: Transport;
  readonly marks: Marks;
  readonly signer: Signer;
  readonly tasks: readonly string[];
  readonly concurrency: number;
  onStatus(status: ForwardStatus): void;
}

/** Sends one subject's jobs to one server, and tells it of their ends. */
export class Outbox {
  readonly #client: QueueClient;
  readonly #device: Device | undefined;
  readonly #terms: OutboxTerms;
  readonly #link: Link;
  readonly #worker: Worker;
  readonly #stopped = new AbortController();
  /** Those who wait in `flush`. */
  readonly #onShut = new Set<() => void>();
  #sweeper: Poller | undefined;
  #batch = ACKNOWLEDGED_AT_ONCE;
  #unwatch: (Cancel | undefined)[] = [];

  constructor(dependencies: WorkerDependencies, engine: Engine, terms: OutboxTerms) {
    const { transport, marks, signer, tasks, concurrency } = terms;
    const via = marks.viaOf(signer);
    this.#client = dependencies.storage.client;
    this.#device = dependencies.device;
    this.#terms = terms;
    this.#link = new Link(transport, (status) => {
      courier.wake();
      this.#sweeper?.soon();
      if (status.error) for (const resolve of this.#onShut) resolve();
      terms.onStatus(status);
    });
    const courier = new Courier(transport, this.#link, tasks);
    this.#worker = new engine.Worker(dependencies, courier, { concurrency, queues: undefined, lease: LEASE, via });
  }

  async start(): Promise<void> {
    const { database } = this.#client;
    await this.#worker.start();
    // The worker reports a store that is away.
    this.#sweeper = new Poller(
      () => this.#adopt().then(() => this.#acknowledge()),
      () => {},
      SWEEP_INTERVAL,
    );
    this.#unwatch = [
      database.watch((news) => {
        if (typeof news === 'object' && isFinal(news.state) && this.#terms.tasks.includes(news.task))
          this.#sweeper?.in(GATHER);
      }),
      this.#device?.watch((event) => {
        if (event === 'suspend') return;
        void this.#link.probe();
        this.#sweeper?.soon();
      }),
    ];
  }

  async flush(): Promise<void> {
    await this.#client.writes.flushed;
    await this.#adopt();
    await this.#link.probe();
    if (!this.#link.isOpen) return;
    let shut = (): void => {};
    await new Promise<void>((resolve) => {
      shut = resolve;
      this.#onShut.add(shut);
      void this.#worker.drain().then(resolve);
    });
    this.#onShut.delete(shut);
    await this.#acknowledge();
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    this.#link.stop();
    this.#sweeper?.stop();
    for (const cancel of this.#unwatch) cancel?.();
    await this.#worker.stop(0);
  }

  /** Takes on the jobs that were made while nobody was signed in, and those that an app with no outbox made for a subject. */
  async #adopt(): Promise<void> {
    const { marks, signer, tasks } = this.#terms;
    for (const via of [undefined, marks.viaOf(null)]) {
      const step: Query<boolean> = (tx) =>
        adopt(tx, via, tasks, (job) => (via || marks.makerOf(job) ? marks.forSending(job, signer) : undefined));
      // A query writes nothing, so it finds out without a lock whether there is any to take.
      while (!this.#stopped.signal.aborted && (await this.#client.query(step)))
        await this.#client.database.transact(step);
    }
  }

  async #acknowledge(): Promise<void> {
    const [client, { transport, marks, signer }, { signal }] = [this.#client, this.#terms, this.#stopped];
    const via = marks.viaOf(signer);
    while (this.#link.isOpen && !signal.aborted && this.#device?.isOnline() !== false) {
      const ended = await client.query((tx) => unacknowledged(tx, via, this.#batch));
      if (ended.length === 0) return;
      const jobs = ended.map(({ id, task, state, sending }) => ({
        id,
        task,
        round: sending?.round,
        cancelled: state === 'cancelled',
      }));
      const told = await transport.request('POST', '/acknowledgements', { body: { jobs }, signal }).catch((error) => {
        if (hasCode(error, 'TOO_LARGE') && jobs.length > 1) this.#batch = jobs.length >> 1;
        else this.#link.failed(error);
      });
      if (told && !signal.aborted) await client.transact((tx) => markAcknowledged(tx, ended));
    }
  }
}

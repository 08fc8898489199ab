import type { Counter, Histogram, Registry } from 'prom-client';
import type { App } from '../../core/contracts/app.ts';
import type { AttemptRecord, Metric } from '../../core/contracts/hooks.ts';
import type { QueueInfo } from '../../core/contracts/job.ts';
import type { Logger } from '../../core/contracts/logger.ts';

type Client = typeof import('prom-client');

/** In seconds. */
const BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 900, 3600];

/** Counts this process's attempts as they end, and reads the rest from the store at each scrape. */
export class Meters {
  readonly #client: Client;
  readonly #app: App<never>;
  readonly #others: () => Promise<Metric[]>;
  readonly #logger: Logger;
  readonly #registry: Registry;
  readonly #attempts: Counter;
  readonly #waits: Histogram;
  readonly #runs: Histogram;

  constructor(client: Client, app: App<never>, others: () => Promise<Metric[]>, logger: Logger) {
    this.#client = client;
    this.#app = app;
    this.#others = others;
    this.#logger = logger;
    this.#registry = new client.Registry();
    const common = { labelNames: ['task', 'queue'], registers: [this.#registry] };
    this.#attempts = new client.Counter({
      ...common,
      name: 'tidework_attempts_total',
      help: 'Runs of a handler by this process, by outcome.',
      labelNames: ['task', 'queue', 'outcome'],
    });
    const histogram = (name: string, help: string): Histogram =>
      new client.Histogram({ ...common, name, help, buckets: BUCKETS });
    this.#waits = histogram('tidework_wait_seconds', 'From when a job could start until this process started it.');
    this.#runs = histogram('tidework_run_seconds', 'From the start of a handler until its end was stored.');
  }

  observe({ task, queue, outcome, queuedAt, startedAt, endedAt }: AttemptRecord): void {
    this.#attempts.inc({ task, queue, outcome });
    this.#waits.observe({ task, queue }, Math.max(0, startedAt - queuedAt) / 1000);
    this.#runs.observe({ task, queue }, Math.max(0, endedAt - startedAt) / 1000);
  }

  async scrape(): Promise<string> {
    const registry = this.#client.Registry.merge([this.#registry]);
    for (const metric of [...(await this.#ofStore()), ...(await this.#others())]) {
      try {
        this.#add(registry, metric);
      } catch (error) {
        this.#logger.warn(`The metric "${metric.name}" is left out.`, error);
      }
    }
    return registry.metrics();
  }

  #add(registry: Registry, { name, help, type, samples }: Metric): void {
    const labelNames = [...new Set(samples.flatMap(({ labels = {} }) => Object.keys(labels)))];
    if (samples.length === 0) return;
    const meter = new this.#client[type === 'counter' ? 'Counter' : 'Gauge']({ name, help, labelNames, registers: [] });
    for (const { labels = {}, value } of samples) meter.inc(labels, value);
    registry.registerMetric(meter);
  }

  /** An unavailable store must not hide the metrics that do not come from it. */
  async #ofStore(): Promise<Metric[]> {
    const gauge = (name: string, help: string, samples: Metric['samples']): Metric => {
      return { name: `tidework_${name}`, help, type: 'gauge', samples };
    };
    const read = await Promise.all([this.#app.workers.list(), this.#app.queues.list()]).catch(() => undefined);
    const up = gauge('store_up', 'Whether the store answered this scrape.', [{ value: read ? 1 : 0 }]);
    if (!read) return [up];
    const [workers, queues] = read;
    const perQueue = (name: string, help: string, valueIn: (queue: QueueInfo) => number): Metric => {
      const samples = queues.map((queue) => ({ labels: { queue: queue.name }, value: valueIn(queue) }));
      return gauge(name, help, samples);
    };
    const byState = queues.flatMap(({ name: queue, counts }) =>
      Object.entries(counts).map(([state, value]) => ({ labels: { queue, state }, value })),
    );
    return [
      up,
      gauge('workers', 'Workers on the store, of any process.', [{ value: workers.length }]),
      gauge('jobs', 'Jobs in the store, by state.', byState),
      perQueue('jobs_running', 'Jobs that are running.', ({ counts }) => counts.running),
      perQueue('queue_depth', 'Jobs that are queued.', ({ counts }) => counts.queued),
      perQueue('queue_paused', 'Whether the queue is paused.', ({ paused }) => Number(paused)),
      perQueue(
        'oldest_job_age_seconds',
        'How long the oldest queued job has been ready to start.',
        ({ longestWait }) => longestWait / 1000,
      ),
    ];
  }
}

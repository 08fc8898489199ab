import { hasCode, UsageError } from '../../base/errors.ts';
import { Poller } from '../../base/time/poller.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { Logger } from '../../contracts/logger.ts';
import type { Database } from '../../queue/records/database.ts';
import type { Router } from '../../queue/records/transaction.ts';
import type { Executor } from '../../worker/executors/executor.ts';
import { WorkerStartError } from '../../worker/executors/worker-start-error.ts';
import type { WorkerSettings } from '../../worker/settings.ts';

import type { Worker } from '../../worker/worker.ts';
import { failQueued, queuedOnVersions } from './queued.ts';
import { announceRunner, CODE, type CodeVersion, readSource, readVersion } from './versions.ts';

const ANNOUNCE_EVERY = 60_000;
/** A version that has had nothing queued for this long gives up its threads. */
const IDLE_TIME = 60_000;
/** Past this many, versions take turns. */
const MOST_LOADED = 8;
/** A version whose queued jobs do not start, as behind a rate limit, gives up its turn after this long. */
const TURN = 3000;

/** Makes the threads of one version. */
export type ExecutorMaker = (code: CodeVersion, source: Uint8Array) => Executor | Promise<Executor>;

/** What the runner needs from its app. */
interface CodeHost {
  readonly database: Database;
  readonly logger: Logger;
  workerFor(executor: Executor, settings: WorkerSettings): Worker;
}

/** Runs nothing. Its worker promotes due jobs and rescues those of dead workers, even while no version is loaded. */
const IDLE: Executor = {
  start: async () => {},
  specs: () => new Map(),
  capacity: () => 1,
  run() {},
  withdraw: () => [],
  abort() {},
  stop: async () => {},
};

interface Loaded {
  readonly worker: Worker;
  busyAt: number;
}

/** Keeps a worker for each version of registered code that has jobs. */
export class CodeRunner {
  readonly #host: CodeHost;
  readonly #settings: WorkerSettings;
  readonly #executorFor: ExecutorMaker;
  readonly #maintenanceWorker: Worker;
  readonly #loaded = new Map<string, Loaded>();
  /** When each version last gave up its threads. */
  readonly #unloadedAt = new Map<string, number>();
  #poller: Poller | undefined;
  #unwatch: (() => void) | undefined;
  #scanning: Promise<void> | undefined;
  #announcedAt = -Infinity;
  #stopping = false;

  constructor(host: CodeHost, settings: WorkerSettings, executorFor: ExecutorMaker) {
    this.#host = host;
    this.#settings = settings;
    this.#executorFor = executorFor;
    this.#maintenanceWorker = host.workerFor(IDLE, { ...settings, via: CODE });
  }

  async start(): Promise<void> {
    const { database, logger } = this.#host;
    await this.#announce();
    await this.#maintenanceWorker.start();
    database.routers.add(this.#route);
    let failed = false;
    const scan = async (): Promise<void> => {
      this.#scanning = this.#scan();
      await this.#scanning;
      failed = false;
    };
    this.#poller = new Poller(scan, (error) => {
      if (!failed) logger.warn('Registered code cannot be run for now.', error);
      failed = true;
    });
    this.#unwatch = database.watch(
      (change) => typeof change === 'object' && change.state === 'queued' && this.#poller?.in(50),
    );
  }

  async drain(): Promise<void> {
    await Promise.all(Array.from(this.#loaded.values(), ({ worker }) => worker.drain()));
  }

  async stop(grace: number): Promise<void> {
    this.#stopping = true;
    this.#poller?.stop();
    this.#unwatch?.();
    const stopAll = (): Promise<unknown> =>
      Promise.all(Array.from(this.#loaded.values(), ({ worker }) => worker.stop(grace)));
    await Promise.allSettled([stopAll(), this.#scanning, this.#maintenanceWorker.stop(0)]);
    await stopAll();
    this.#host.database.routers.delete(this.#route);
  }

  /** A child job runs on the same version as its parent, if that version has its task. */
  readonly #route: Router = ({ task }, _, parent) => {
    const loaded = parent?.via?.startsWith(CODE) ? this.#loaded.get(parent.via.slice(CODE.length)) : undefined;
    return loaded?.worker.executor.specs().has(task) ? { via: parent?.via } : undefined;
  };

  async #announce(): Promise<void> {
    if (monotonicNow() - this.#announcedAt < ANNOUNCE_EVERY) return;
    await this.#host.database.transact((tx) => announceRunner(tx, 2 * ANNOUNCE_EVERY));
    this.#announcedAt = monotonicNow();
  }

  async #scan(): Promise<void> {
    const { database } = this.#host;
    await this.#announce();
    const wanted = (await database.query(queuedOnVersions))
      .filter(({ queue }) => this.#settings.queues?.includes(queue) ?? true)
      .sort((a, b) => (this.#unloadedAt.get(a.version) ?? 0) - (this.#unloadedAt.get(b.version) ?? 0));
    const unloaded = await this.#unloadIdle(new Set(wanted.map(({ version }) => version)));
    for (const { version, task, lane } of wanted) {
      const hasTurn = this.#loaded.has(version) || (this.#loaded.size < MOST_LOADED && !unloaded.includes(version));
      const fault = hasTurn && !this.#stopping && (await this.#faultOf(version, task));
      // The jobs are failed, since no other worker could run them either, and they would wait for ever.
      if (fault && !this.#stopping) await database.transact((tx) => failQueued(tx, lane, fault));
    }
  }

  async #unloadIdle(wanted: ReadonlySet<string>): Promise<string[]> {
    const unloaded: string[] = [];
    for (const [version, loaded] of this.#loaded) {
      if (loaded.worker.busy) loaded.busyAt = monotonicNow();
      const crowded =
        new Set([...this.#loaded.keys(), ...wanted]).size - unloaded.filter((one) => wanted.has(one)).length >
        MOST_LOADED;
      const idleLimit = wanted.has(version) ? (crowded ? TURN : Infinity) : crowded ? 0 : IDLE_TIME;
      if (loaded.worker.busy || monotonicNow() - loaded.busyAt < idleLimit) continue;
      await loaded.worker.stop(TURN);
      this.#loaded.delete(version);
      this.#unloadedAt.set(version, monotonicNow());
      unloaded.push(version);
    }
    return unloaded;
  }

  async #faultOf(version: string, task: string): Promise<Error | undefined> {
    try {
      const { worker } = this.#loaded.get(version) ?? (await this.#load(version));
      return worker.executor.specs().has(task)
        ? undefined
        : new UsageError(`Version ${version} has no task "${task}".`);
    } catch (error) {
      if (hasCode(error, 'WORKER_START', 'USAGE')) return error as Error;
      throw error;
    }
  }

  async #load(version: string): Promise<Loaded> {
    const { database } = this.#host;
    const code = await database.query((tx) => readVersion(tx, version));
    const source = await database.query((tx) => readSource(tx, version));
    if (!code || !source) throw new WorkerStartError(`there is no version ${version}`);
    const executor = await this.#executorFor(code, source);
    const worker = this.#host.workerFor(executor, { ...this.#settings, via: CODE + version });
    const loaded = { worker, busyAt: Infinity };
    this.#loaded.set(version, loaded);
    await worker.start().catch(async (error) => {
      this.#loaded.delete(version);
      await worker.stop(0);
      throw error;
    });
    return Object.assign(loaded, { busyAt: monotonicNow() });
  }
}

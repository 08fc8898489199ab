import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { AppState } from '../../core/app/app-state.ts';
import { failQueued, queuedOnVersions } from '../../core/code/queued.ts';
import { announceRunner, CODE, readSource, readVersion } from '../../core/code/versions.ts';
import type { Executor } from '../../core/contracts/executor.ts';
import { hasCode, UsageError, WorkerStartError } from '../../core/errors.ts';
import type { Router } from '../../core/jobs/enqueue.ts';
import { Refresher } from '../../core/jobs/refresher.ts';
import { randomText } from '../../core/storage/ids.ts';
import type { Settings } from '../../core/workers/shift.ts';
import { Worker } from '../../core/workers/worker.ts';
import { threadPool } from './threads.ts';

const ANNOUNCE_EVERY = 60_000;
/** A version that has had nothing queued for this long gives up its threads. */
const IDLE_TIME = 60_000;
/** Past this many, versions take turns. */
const MOST_LOADED = 8;

interface Terms {
  readonly settings: Settings;
  readonly threads: number;
  readonly folder: string;
  readonly secrets: string;
  readonly grace: number;
}

interface Loaded {
  readonly worker: Worker;
  readonly executor: Executor;
  wantedAt: number;
}

/** Keeps a worker for each version that has jobs. */
export class CodeRunner {
  readonly #app: AppState;
  readonly #terms: Terms;
  readonly #loaded = new Map<string, Loaded>();
  #refresher: Refresher | undefined;
  #unwatch: (() => void) | undefined;
  #looking: Promise<void> | undefined;
  #announcedAt = -Infinity;
  #stopping = false;

  constructor(app: AppState, terms: Terms) {
    this.#app = app;
    this.#terms = terms;
  }

  async start(): Promise<void> {
    const { database, logger } = this.#app;
    await this.#announce();
    database.routers.add(this.#route);
    let failed = false;
    const look = async (): Promise<void> => {
      this.#looking = this.#look();
      await this.#looking;
      failed = false;
    };
    this.#refresher = new Refresher(look, (error) => {
      if (!failed) logger.warn('Registered code cannot be run for now.', error);
      failed = true;
    });
    this.#unwatch = database.watch(
      (news) => typeof news === 'object' && news.state === 'queued' && this.#refresher?.in(50),
    );
  }

  async drain(): Promise<void> {}

  async stop(grace: number): Promise<void> {
    this.#stopping = true;
    this.#refresher?.stop();
    this.#unwatch?.();
    const stopAll = (): Promise<unknown> =>
      Promise.all(Array.from(this.#loaded.values(), ({ worker }) => worker.stop(grace)));
    await Promise.allSettled([stopAll(), this.#looking]);
    await stopAll();
    this.#app.database.routers.delete(this.#route);
  }

  /** What a job starts runs on the same version, if that has the task. */
  readonly #route: Router = ({ task }, _, parent) => {
    const loaded = parent?.via?.startsWith(CODE) ? this.#loaded.get(parent.via.slice(CODE.length)) : undefined;
    return loaded?.executor.specs().has(task) ? { via: parent?.via } : undefined;
  };

  async #announce(): Promise<void> {
    if (performance.now() - this.#announcedAt < ANNOUNCE_EVERY) return;
    await this.#app.database.transact((ledger) => announceRunner(ledger, 2 * ANNOUNCE_EVERY));
    this.#announcedAt = performance.now();
  }

  async #look(): Promise<void> {
    const { database } = this.#app;
    const { queues } = this.#terms.settings;
    await this.#announce();
    const wanted = (await database.query(queuedOnVersions)).filter(({ queue }) => queues?.includes(queue) ?? true);
    const crowded = new Set([...this.#loaded.keys(), ...wanted.map(({ version }) => version)]).size > MOST_LOADED;
    for (const [version, loaded] of this.#loaded) {
      if (loaded.worker.busy || wanted.some((one) => one.version === version)) loaded.wantedAt = performance.now();
      else if (crowded || performance.now() - loaded.wantedAt > IDLE_TIME) {
        await loaded.worker.stop(this.#terms.grace);
        this.#loaded.delete(version);
      }
    }
    for (const { version, task, lane } of wanted) {
      if (this.#stopping || (!this.#loaded.has(version) && this.#loaded.size >= MOST_LOADED)) continue;
      const fault = await this.#faultOf(version, task);
      // No other worker would do better, and the job would otherwise wait for ever.
      if (fault && !this.#stopping) await database.transact((ledger) => failQueued(ledger, lane, fault));
    }
  }

  async #faultOf(version: string, task: string): Promise<Error | undefined> {
    try {
      const { executor } = this.#loaded.get(version) ?? (await this.#load(version));
      return executor.specs().has(task) ? undefined : new UsageError(`Version ${version} has no task "${task}".`);
    } catch (error) {
      if (hasCode(error, 'WORKER_START', 'USAGE')) return error as Error;
      throw error;
    }
  }

  async #load(version: string): Promise<Loaded> {
    const { settings, threads, folder, secrets } = this.#terms;
    const { database } = this.#app;
    const known = await database.query((ledger) => readVersion(ledger, version));
    const source = await database.query((ledger) => readSource(ledger, version));
    if (!known || !source) throw new WorkerStartError(`there is no version ${version}`);
    const path = join(folder, `${version}.m${known.language}`);
    const draft = `${path}.${randomText(8)}`;
    await mkdir(folder, { recursive: true });
    await writeFile(draft, source);
    await rename(draft, path);

    const executor = threadPool({ paths: [path], secrets, withUnexported: true }, threads);
    const worker = new Worker(this.#app, executor, { ...settings, via: CODE + version }, undefined);
    const loaded = { worker, executor, wantedAt: performance.now() };
    this.#loaded.set(version, loaded);
    await worker.start().catch(async (error) => {
      this.#loaded.delete(version);
      await worker.stop(0);
      throw error;
    });
    return loaded;
  }
}

import { AppClosedError } from '../base/errors.ts';
import { checkOptions } from '../base/options/check-options.ts';
import { aDuration } from '../base/options/duration.ts';
import type { JobWorker } from '../contracts/app.ts';
import type { AppState } from './app-state.ts';
import type { Engine } from './runtime.ts';

/** A worker, or a scheduler that runs alone. */
interface Worker {
  start(): Promise<void>;
  drain(): Promise<void>;
  stop(grace: number): Promise<void>;
}

export const DEFAULT_GRACE = 30_000;

function graceOf(options: unknown): number {
  return checkOptions(options, 'stop() or close()', { grace: aDuration }).grace ?? DEFAULT_GRACE;
}

/** The workers of one app. */
export class Workers {
  readonly #app: AppState;
  readonly #workers = new Set<Worker>();
  #closing = false;

  constructor(app: AppState) {
    this.#app = app;
  }

  async start(make: (engine: Engine) => Worker | Promise<Worker>): Promise<JobWorker> {
    const worker = await make(await this.#app.runtime.loadEngine());
    if (this.#closing) throw new AppClosedError();
    const stop = (grace: number): Promise<void> => worker.stop(grace).finally(() => this.#workers.delete(worker));
    this.#workers.add(worker);
    await worker.start().catch(async (error) => {
      await stop(0);
      throw this.#closing ? new AppClosedError() : error;
    });
    return {
      drain: () => this.#app.writes.flushed.then(() => worker.drain()),
      stop: async (options) => stop(graceOf(options)),
    };
  }

  stop(options: unknown): Promise<unknown> {
    const grace = graceOf(options);
    this.#closing = true;
    return Promise.all(Array.from(this.#workers, (worker) => worker.stop(grace)));
  }
}

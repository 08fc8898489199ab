import type { Cancel } from '../base/time/clock.ts';
import { pauseAfter, sleep } from '../base/time/clock.ts';
import { Poller } from '../base/time/poller.ts';
import type { Scheduler, SchedulerOptions } from '../features/schedules/scheduler.ts';
import { firstOf, inLane } from '../queue/records/ranges.ts';
import type { Service } from '../worker/settings.ts';
import type { Features } from './features.ts';

export type LoaderOptions = SchedulerOptions & { readonly onDemand: boolean | undefined };

/** Starts a scheduler. Where its code would have to be downloaded, that waits until there is a schedule. */
export class SchedulerLoader implements Service {
  readonly #code: Features['schedules'];
  readonly #options: LoaderOptions;
  #scheduler: Scheduler | undefined;
  #poller: Poller | undefined;
  #unwatch: (Cancel | undefined)[] = [];
  /** When a check last found no schedule. Slots after that are not missed, unless the page was frozen since. */
  #checkedAt: number | undefined;
  #failing = false;
  #stopped = false;

  constructor(code: Features['schedules'], options: LoaderOptions) {
    this.#code = code;
    this.#options = options;
  }

  async start(): Promise<void> {
    const { storage, device } = this.#options;
    if (this.#code.loaded || !this.#options.onDemand || storage.schedules) return this.#startScheduler();
    if (this.#stopped) return;
    const { database } = storage.client;
    this.#poller = new Poller(() => this.#check(), this.#warn, database.store.pollInterval);
    this.#unwatch = [
      database.watch((change) => (change ?? 'schedules') === 'schedules' && this.#poller?.soon()),
      device?.watch((event) => {
        if (event === 'resume') this.#checkedAt = undefined;
      }),
    ];
  }

  async drain(): Promise<void> {
    const checked = (): Promise<unknown> => this.#check().then(() => true, this.#warn);
    for (let failures = 0; !this.#scheduler && !this.#stopped && !(await checked()); )
      await sleep(pauseAfter(failures++));
    await this.#scheduler?.drain();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#stopChecking();
    await this.#scheduler?.stop();
  }

  async #check(): Promise<void> {
    const { store, keys } = this.#options.storage.client.database;
    const { now, answers } = await store.read([firstOf(inLane('work', keys.of('slots')), 1)]);
    if ((answers[0] as unknown[]).length > 0) return this.#startScheduler();
    this.#checkedAt = now;
  }

  async #startScheduler(): Promise<void> {
    const { Scheduler } = await this.#code.load();
    if (this.#stopped || this.#scheduler) return;
    this.#stopChecking();
    this.#scheduler = new Scheduler({ ...this.#options, watchingSince: this.#checkedAt });
    await this.#scheduler.start();
  }

  #stopChecking(): void {
    this.#poller?.stop();
    for (const cancel of this.#unwatch) cancel?.();
  }

  readonly #warn = (error: unknown): void => {
    if (!this.#failing) this.#options.logger.warn('The scheduler cannot make its jobs, and will keep trying.', error);
    this.#failing = true;
  };
}

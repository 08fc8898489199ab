import type { Cancel } from '../base/time/clock.ts';
import { Poller } from '../base/time/poller.ts';
import type { Scheduler, SchedulerOptions } from '../features/schedules/scheduler.ts';
import { firstOf, inLane } from '../queue/records/ranges.ts';
import type { Service } from '../worker/settings.ts';
import type { Features } from './features.ts';

/** After a longer gap between two checks, as when a page was frozen, the slots in between count as missed. */
const LONGEST_GAP = 5000;

/** Starts a scheduler. Where its code must be downloaded, that waits until there is a schedule. */
export class SchedulerLoader implements Service {
  readonly #code: Features['schedules'];
  readonly #options: SchedulerOptions;
  #scheduler: Scheduler | undefined;
  #poller: Poller | undefined;
  #unwatch: Cancel | undefined;
  #checkedAt = -Infinity;
  #failing = false;
  #stopped = false;

  constructor(code: Features['schedules'], options: SchedulerOptions) {
    this.#code = code;
    this.#options = options;
  }

  async start(): Promise<void> {
    if (this.#code.loaded || this.#options.storage.schedules) return this.#startScheduler();
    if (this.#stopped) return;
    this.#poller = new Poller(() => this.#check(), this.#warn);
    this.#unwatch = this.#options.storage.client.database.watch(
      (change) => change === 'schedules' && this.#poller?.soon(),
    );
  }

  async drain(): Promise<void> {
    if (!this.#scheduler && !this.#stopped) await this.#check().catch(this.#warn);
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
    if ((answers[0] as unknown[]).length > 0)
      return this.#startScheduler(now - this.#checkedAt < LONGEST_GAP ? this.#checkedAt : undefined);
    this.#checkedAt = now;
  }

  async #startScheduler(watchingSince?: number): Promise<void> {
    const { Scheduler } = await this.#code.load();
    if (this.#stopped || this.#scheduler) return;
    this.#stopChecking();
    this.#scheduler = new Scheduler({ ...this.#options, watchingSince });
    await this.#scheduler.start();
  }

  #stopChecking(): void {
    this.#poller?.stop();
    this.#unwatch?.();
  }

  readonly #warn = (error: unknown): void => {
    if (!this.#failing) this.#options.logger.warn('The scheduler cannot make its jobs, and will keep trying.', error);
    this.#failing = true;
  };
}

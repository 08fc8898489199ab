import type { Device } from '../../base/device.ts';
import { hasCode } from '../../base/errors.ts';
import { FOREVER } from '../../base/options/duration.ts';
import type { Cancel, Clock } from '../../base/time/clock.ts';
import { ClockCheck } from '../../base/time/clock-check.ts';
import { Poller } from '../../base/time/poller.ts';
import { waitAtMost } from '../../base/time/wait-at-most.ts';
import type { Logger } from '../../contracts/logger.ts';
import type { AppStorage } from '../../queue/client.ts';
import { countWithin } from '../../queue/records/ranges.ts';
import { type Dispatched, type DueSlots, dispatch } from './dispatch.ts';
import { rewound } from './rewind.ts';
import { type ScheduleEntry, ScheduleStore } from './schedule-store.ts';
import { MOST_SLOTS, slotsToRun } from './slot-rules.ts';
import type { Calendar } from './timing.ts';
import { slotsOf } from './timing.ts';
import { MOST_UNSERVED } from './unserved.ts';

const BATCH = 200;
/** What a job counts for, besides its input, in the size of a transaction. */
const JOB_BYTES = 4096;
/** A scheduler that has just started waits this long before it skips a slot, since one that was running may take it. */
const SKIP_DELAY = 1000;
const LONGEST_STOP = 3000;

interface Run extends DueSlots {
  readonly nextRunAt: number | undefined;
}

export interface SchedulerOptions {
  readonly storage: AppStorage;
  readonly calendar: Calendar;
  readonly clock: Clock;
  readonly device: Device | undefined;
  readonly logger: Logger;
  /** When, by the store's clock, it was last known that there were no schedules. Later slots are not missed. */
  readonly watchingSince?: number | undefined;
}

/** Turns due slots into jobs. Any number can run at once, with no leader. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #schedules: ScheduleStore;
  readonly #clockCheck = new ClockCheck();
  /** The ids of the schedules whose task it has reported as gone. */
  readonly #unserved = new Set<string>();
  #poller: Poller | undefined;
  #cancels: (Cancel | undefined)[] = [];
  #cancelTimer: Cancel | undefined;
  #watchingSince: number | undefined;
  #ticking: Promise<void> | undefined;
  #drains: (() => void)[] = [];
  #failing = false;
  #stopped = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#schedules = new ScheduleStore(options.storage);
    this.#watchingSince = options.watchingSince;
  }

  async start(): Promise<void> {
    const { storage, device, logger } = this.#options;
    if (this.#stopped) return;
    const poller = new Poller(
      () => {
        this.#ticking = this.#tick();
        return this.#ticking;
      },
      (error) => {
        if (!this.#failing) logger.warn('The scheduler cannot make its jobs, and will keep trying.', error);
        this.#failing = true;
      },
      storage.schedules ? undefined : storage.client.database.store.pollInterval,
    );
    this.#poller = poller;
    this.#cancels = [
      storage.client.database.watch((change) => (change === 'schedules' || change === undefined) && poller.soon()),
      device?.watch((event) => {
        if (event === 'resume') this.#watchingSince = undefined;
        poller.soon();
      }),
    ];
  }

  drain(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#stopped) return resolve();
      this.#drains.push(resolve);
      this.#poller?.soon();
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#poller?.stop();
    for (const cancel of [...this.#cancels, this.#cancelTimer, ...this.#drains.splice(0)]) cancel?.();
    await waitAtMost(LONGEST_STOP, Promise.resolve(this.#ticking));
  }

  async #tick(): Promise<void> {
    const draining = this.#drains.length;
    const [first] = await this.#schedules.due(2 * FOREVER, 1);
    // The time is read once even with no schedule, so that the slots of the first one do not count as missed.
    const now = first || this.#watchingSince === undefined ? await this.#schedules.now() : 0;
    this.#watchingSince ??= now;
    let nextAt = first && (await this.#rewind(now)) ? now : (first?.nextRunAt ?? Infinity);
    if (nextAt <= now) nextAt = await this.#runDue(now, this.#watchingSince);
    if (this.#stopped) return;
    this.#failing = false;
    this.#cancelTimer?.();
    if (nextAt <= now) return this.#poller?.soon();
    // The timer only causes another read of the store's clock, so it does no harm if it fires early.
    const { clock } = this.#options;
    if (nextAt < Infinity) this.#cancelTimer = clock.after(nextAt - now, () => this.#poller?.soon());
    for (const resolve of this.#drains.splice(0, draining)) resolve();
  }

  /** Gives true if it has found a schedule that a wrong clock left in the future. */
  async #rewind(now: number): Promise<boolean> {
    this.#watchingSince = Math.min(this.#watchingSince ?? now, now);
    this.#clockCheck.saw(now);
    if (!this.#clockCheck.isDue) return false;
    const entries = await this.#schedules.list();
    this.#clockCheck.done(entries.length);
    const swaps = await Promise.all(
      entries.map(async (entry) => {
        // A schedule that cannot be read here reports that when it falls due.
        const after = await rewound(entry, now, this.#options.calendar).catch(() => undefined);
        return after && this.#schedules.swap(entry, after);
      }),
    );
    return swaps.includes(true);
  }

  /** Gives the time of the next tick. A schedule that fails holds up no other. */
  async #runDue(now: number, watchingSince: number): Promise<number> {
    const deferred = ({ missed, nextRunAt }: ScheduleEntry): boolean =>
      missed === 'skip' && nextRunAt <= watchingSince && now - nextRunAt < SKIP_DELAY;
    const due = await this.#schedules.due(now, BATCH);
    const ready = due.filter((entry) => !deferred(entry));
    const faults: unknown[] = [];
    const runs: Run[] = [];
    for (const entry of ready) {
      try {
        const next = await slotsOf(entry.timing, entry.since, this.#options.calendar);
        runs.push({ entry, slots: slotsToRun(entry, next, now, watchingSince), nextRunAt: next(now) });
      } catch (fault) {
        faults.push(fault);
      }
    }
    const sizeOf = ({ entry, slots }: Run): number => slots.length * (JOB_BYTES + (entry.request.input?.length ?? 0));
    while (runs.length > 0 && !this.#stopped) await this.#run(runs.splice(0, countWithin(runs, sizeOf)), now, faults);
    if (faults.length > 0) throw faults[0];
    return ready.length > 0 || due.length === 0 ? now : now + SKIP_DELAY / 10;
  }

  /** The schedules share a transaction. If that is refused, each gets its own. */
  async #run(runs: readonly Run[], now: number, faults: unknown[]): Promise<void> {
    let fired: Dispatched[] | undefined;
    try {
      fired = await this.#options.storage.client.database.transact((tx) => dispatch(tx, runs, now));
    } catch (fault) {
      if (runs.length === 1 || hasCode(fault, 'STORE_UNAVAILABLE')) faults.push(fault);
      else for (const run of runs) if (!this.#stopped) await this.#run([run], now, faults);
    }
    const advances = fired?.map((one, at) => this.#advance(runs[at] as Run, one).catch((fault) => faults.push(fault)));
    await Promise.all(advances ?? []);
  }

  async #advance({ entry, slots, nextRunAt }: Run, { lastRunAt, lastJob, unserved }: Dispatched): Promise<void> {
    const owedFrom = entry.missed === 'all' ? unserved : undefined;
    const after = nextRunAt === undefined ? undefined : { ...entry, nextRunAt, lastRunAt, lastJob, owedFrom };
    if (!unserved) this.#unserved.delete(entry.id);
    else if (!this.#unserved.has(entry.id)) this.#reportUnserved(entry);
    if ((await this.#schedules.swap(entry, after)) && !unserved && slots.length === MOST_SLOTS) {
      this.#options.logger.warn(
        `The schedule "${entry.id}" missed ${MOST_SLOTS} slots or more. Only the first ${MOST_SLOTS} got jobs.`,
      );
    }
  }

  #reportUnserved({ id, request: { task, queue } }: ScheduleEntry): void {
    this.#unserved.add(id);
    const problem = `No worker takes "${task}" from the queue "${queue}", so the schedule "${id}" makes no jobs while ${MOST_UNSERVED} wait.`;
    this.#options.logger.warn(`${problem} Start a worker for it, or cancel the schedule.`);
  }
}

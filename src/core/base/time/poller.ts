import { Alarm } from './alarm.ts';
import { pauseAfter } from './clock.ts';
import { nextTurn } from './next-turn.ts';
import { monotonicNow } from './real-time.ts';

/** Notices can be lost, so whatever waits for one also reads the store this often. */
export const POLL_INTERVAL = 1000;

/** Runs one read at a time: when asked, at each poll, and again after a failure, until it is stopped. */
export class Poller {
  readonly #alarm = new Alarm();
  readonly #interval: number;
  #stopped = false;

  /** `refresh` is told when a poll is due. */
  constructor(refresh: (poll: boolean) => Promise<void>, onError: (error: unknown) => void, interval = POLL_INTERVAL) {
    this.#interval = interval;
    void this.#loop(refresh, onError);
  }

  soon(): void {
    this.#alarm.ring();
  }

  in(ms: number): void {
    this.#alarm.ringIn(ms);
  }

  stop(): void {
    this.#stopped = true;
    this.#alarm.clear();
    this.#alarm.ring();
  }

  async #loop(refresh: (poll: boolean) => Promise<void>, onError: (error: unknown) => void): Promise<void> {
    let pollAt = 0;
    let failures = 0;
    for (await nextTurn(); !this.#stopped; await this.#alarm.wait().then(nextTurn)) {
      const startedAt = monotonicNow();
      const poll = startedAt >= pollAt;
      try {
        await refresh(poll);
        // Polls take at most a twentieth of the time, however much is watched.
        if (poll) pollAt = startedAt + Math.max(this.#interval, 20 * (monotonicNow() - startedAt));
        failures = 0;
      } catch (error) {
        pollAt = 0;
        failures++;
        if (!this.#stopped) onError(error);
      }
      if (this.#stopped) return;
      this.#alarm.ringIn(failures ? pauseAfter(failures) : pollAt - monotonicNow());
    }
  }
}

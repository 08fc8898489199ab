import { after, type Cancel, CLOCK_SLACK } from '../../core/base/time/clock.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Change, Notice } from '../../core/contracts/queue-store.ts';
import { Watchers } from '../../core/queue/stores/store-kit.ts';

/** Notices that another tab has promised, and not sent by then, are taken for lost. */
const NOTICE_TIMEOUT = 1000;
const CLOCK_INTERVAL = 15_000;

/** Carries a store's notices to its own watchers and to those of other tabs. It misses none, so they need hardly poll. */
export class TabChannel {
  readonly #name: string;
  readonly #watchers = new Watchers();
  #channel: BroadcastChannel | undefined;
  /** Cancels the timeout of each promise that is yet to be kept. A notice takes the newest, so a lost one times out. */
  readonly #promises: Cancel[] = [];
  #cancelClockCheck: Cancel | undefined;

  constructor(database: string) {
    this.#name = `tidework:${database}`;
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#watchers.add(listener);
  }

  listen(): void {
    // jsdom has no BroadcastChannel.
    if (this.#channel || !globalThis.BroadcastChannel) return;
    this.#channel = new BroadcastChannel(this.#name);
    this.#channel.onmessage = ({ data }) => {
      if (data.length === 0) this.#promises.push(after(NOTICE_TIMEOUT, () => this.wake()));
      else this.#promises.pop()?.();
      this.#watchers.tell({ notices: data });
    };
    this.#watchClock();
    this.wake();
  }

  /** A message to a page in the back-forward cache would evict it. */
  stopListening(): void {
    this.#channel?.close();
    this.#channel = undefined;
    for (const cancel of this.#promises.splice(0)) cancel();
    this.#cancelClockCheck?.();
  }

  /** Call it before the commit, since this tab may close or freeze before it can `announce`. */
  promise(notices: readonly Notice[]): void {
    if (notices.length > 0) this.#post([]);
  }

  announce(notices: readonly Notice[]): void {
    if (notices.length > 0) this.#post(notices);
    this.#watchers.tell({ notices });
  }

  /** A page that has stopped listening may still commit, as when it hands back its jobs. */
  #post(notices: readonly Notice[]): void {
    const channel = this.#channel ?? (globalThis.BroadcastChannel && new BroadcastChannel(this.#name));
    channel?.postMessage(notices);
    if (!this.#channel) channel?.close();
  }

  /** Tells this tab's watchers that anything may have changed. */
  wake(): void {
    this.#watchers.tell({});
  }

  /** Timers take no notice of a clock that is set, or of a device that sleeps. After either, other jobs are due. */
  #watchClock(): void {
    const offset = Date.now() - monotonicNow();
    this.#cancelClockCheck = after(CLOCK_INTERVAL, () => {
      this.#watchClock();
      if (Math.abs(Date.now() - monotonicNow() - offset) > CLOCK_SLACK) this.wake();
    });
  }
}

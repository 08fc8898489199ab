import { after, type Cancel } from './clock.ts';
import { monotonicNow } from './real-time.ts';

/** Lets one loop sleep until any of several things wants it. A ring while the loop is busy is kept. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;
  #dueAt = Infinity;
  #cancel: Cancel | undefined;

  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** Rings after `ms`, unless it is set to ring sooner. */
  ringIn(ms: number): void {
    const dueAt = monotonicNow() + ms;
    if (dueAt >= this.#dueAt) return;
    this.clear();
    this.#dueAt = dueAt;
    this.#cancel = after(ms, () => {
      this.#dueAt = Infinity;
      this.ring();
    });
  }

  async wait(): Promise<void> {
    if (!this.#rung) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.#rung = false;
    this.#wake = undefined;
  }

  clear(): void {
    this.#cancel?.();
    this.#dueAt = Infinity;
  }
}

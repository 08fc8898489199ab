import { after, type Cancel } from '../../base/time/clock.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { Report } from '../attempts/host.ts';

const WINDOW = 50;
const PROMPT_SENDS_PER_WINDOW = 16;
const LONGEST_WAIT = 2;

/**
 * Sends a thread's reports. While they are few, each goes at once, since the next handler may block the
 * thread. When they are many, they go in batches.
 */
export class ReportBatcher {
  readonly #send: (reports: Report[]) => void;
  #reports: Report[] = [];
  #windowEndsAt = 0;
  #sends = 0;
  #cancelTimer: Cancel | undefined;

  constructor(send: (reports: Report[]) => void) {
    this.#send = send;
  }

  post(report: Report): void {
    const last = this.#reports.at(-1);
    if (report.progress && last?.progress && last.token === report.token) this.#reports.pop();
    this.#reports.push(report);

    const now = monotonicNow();
    if (now > this.#windowEndsAt) {
      this.#windowEndsAt = now + WINDOW;
      this.#sends = 0;
    }
    // The pool must know of a timeout before the handler starts, or it could not stop an endless loop.
    if (report.timeout || this.#sends++ < PROMPT_SENDS_PER_WINDOW) this.flush();
    else this.#cancelTimer ??= after(LONGEST_WAIT, () => this.flush());
  }

  flush(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    if (this.#reports.length > 0) this.#send(this.#reports.splice(0));
  }
}

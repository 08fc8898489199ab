import { after, type Cancel } from '../../base/time/clock.ts';

/** How long a handler may ignore its signal before its thread is replaced, or its worker moves on. */
export const ABORT_GRACE = 1000;

/** Stops one attempt. It is an AbortController that costs nothing until the signal is used. */
export class Interrupter {
  reason: unknown;
  aborted = false;
  over = false;
  #controller: AbortController | undefined;
  #abandon: ((reason: unknown) => void) | undefined;
  #cancelAbandon: Cancel | undefined;
  readonly #grace: number;

  /** After `grace`, work that ignores the signal is left behind. A thread passes Infinity: it gets replaced instead. */
  constructor(grace: number) {
    this.#grace = grace;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    if (this.aborted || this.over) return;
    this.aborted = true;
    this.reason = reason;
    if (this.#grace < Infinity) this.#cancelAbandon = after(this.#grace, () => this.#abandon?.(reason));
    this.#controller?.abort(reason);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  /** Settles as the work does, or rejects when the work is left behind. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#abandon = reject;
      work.then(resolve, reject);
    });
  }

  end(): void {
    this.over = true;
    this.#cancelAbandon?.();
  }
}

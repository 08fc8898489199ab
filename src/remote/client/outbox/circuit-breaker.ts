import type { Device } from '../../../core/base/device.ts';
import { hasCode } from '../../../core/base/errors.ts';
import { after, type Cancel } from '../../../core/base/time/clock.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import { RemoteError } from '../../errors.ts';
import type { Transport } from '../http/transport.ts';
import type { Pace } from './pace.ts';
import type { ForwardStatus } from './types.ts';

const [SHORTEST_BACKOFF, LONGEST_BACKOFF] = [100, 30_000];
const LONGEST_RETRY_AFTER = 3_600_000;

/** Tracks whether the server can be used. After a failure, one small probe finds out for all the jobs. */
export class CircuitBreaker {
  status: ForwardStatus = { state: 'ready' };
  readonly #transport: Transport;
  readonly #pace: Pace;
  readonly #device: Device | undefined;
  readonly #onChange: (status: ForwardStatus) => void;
  readonly #stopped = new AbortController();
  #failures = 0;
  #notBefore = 0;
  #cancelProbe: Cancel | undefined;

  constructor(transport: Transport, pace: Pace, device: Device | undefined, onChange: (status: ForwardStatus) => void) {
    this.#pace = pace;
    this.#device = device;
    this.#transport = transport;
    this.#onChange = onChange;
  }

  get isReady(): boolean {
    return this.status.state === 'ready';
  }

  /** The backoff grows until a job goes through, since a server may answer the probe and still fail at jobs. */
  get backoff(): number {
    return Math.min(SHORTEST_BACKOFF * 2 ** this.#failures, LONGEST_BACKOFF);
  }

  recordSuccess(): void {
    this.#failures = 0;
  }

  recordFailure(fault: unknown): void {
    const error = fault as RemoteError;
    if (this.#stopped.signal.aborted) return;
    this.#notBefore = Math.max(this.#notBefore, monotonicNow() + Math.min(error.retryAfter ?? 0, LONGEST_RETRY_AFTER));
    // Requests that were under way together fail together, and count once.
    if (!this.#cancelProbe) {
      this.#cancelProbe = after(this.backoff * (0.5 + Math.random() / 2), () => this.probe());
      this.#failures++;
    }
    this.#set({ state: hasCode(error, 'UNAUTHORIZED', 'SUBJECT_MISMATCH') ? 'unauthorized' : 'unavailable', error });
  }

  /** Tries now, unless the server has asked for more time, or the device knows that it is offline. */
  async probe(): Promise<void> {
    const { signal } = this.#stopped;
    if (signal.aborted) return;
    if (this.#device?.isOnline() === false) return this.#goOffline();
    if (this.isReady) return;
    const wait = this.#notBefore - monotonicNow();
    this.#cancelProbe?.();
    this.#cancelProbe = wait > 0 ? after(wait, () => this.probe()) : undefined;
    if (wait > 0) return;
    await this.#transport.request('GET', '/caller', { signal, timeoutFor: this.#pace.timeoutFor }).then(
      () => {
        if (this.#notBefore > monotonicNow()) return;
        this.#cancelProbe?.();
        this.#cancelProbe = undefined;
        this.#set({ state: 'ready' });
      },
      (error) => this.recordFailure(error),
    );
  }

  stop(): void {
    this.#stopped.abort();
    this.#cancelProbe?.();
  }

  /** It needs no timer, since the device will say when it is back. */
  #goOffline(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
    const message = `Cannot reach ${this.#transport.destination.url}: the device is offline.`;
    this.#set({ state: 'unavailable', error: new RemoteError(undefined, 'UNREACHABLE', message) });
  }

  #set(status: ForwardStatus): void {
    if (status.state === this.status.state) return;
    this.status = status;
    this.#onChange(status);
  }
}

// `fetch` does not tell how much of a body has gone. So bodies are cut to what the link carries in a few seconds, and
// an answer that is much later than that means a connection that has gone silent.

import { hasCode } from '../../../core/base/errors.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import { SMALLEST_PART } from '../../protocol.ts';
import { BYTES_PER_MS, type RequestOptions, type Transport } from '../http/transport.ts';

const FIRST_SIZE = 128 * 1024;
/** What nginx takes by default. */
const LARGEST_SIZE = 2 ** 20;
/** How long a body should take. */
const TARGET = 3000;
const SHORTEST_PATIENCE = 10_000;

/** Learns from its requests how large a body the link carries in good time, and how long an answer may take. */
export class Pace {
  /** In bytes. */
  size = FIRST_SIZE;
  readonly #transport: Transport;
  #ceiling = LARGEST_SIZE;
  #patience = SHORTEST_PATIENCE;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  readonly timeoutFor = (bytes: number): number =>
    Math.min(this.#patience, this.#transport.destination.timeout) + Math.max(0, bytes - this.size) / BYTES_PER_MS;

  async post<T>(path: string, options: RequestOptions): Promise<T> {
    let [bytes, startedAt] = [0, monotonicNow()];
    const timeoutFor = (size: number): number => {
      if (size > 0) [bytes, startedAt] = [size, monotonicNow()];
      return this.timeoutFor(size);
    };
    try {
      const answer = await this.#transport.request<T>('POST', path, { ...options, timeoutFor });
      if (bytes > 0) this.#answered(bytes, monotonicNow() - startedAt);
      return answer;
    } catch (error) {
      if (hasCode(error, 'UNREACHABLE') && !options.signal?.aborted) this.#broke(monotonicNow() - startedAt);
      throw error;
    }
  }

  /** Something on the way has refused a body of this size. Gives false if parts can get no smaller. */
  refused(bytes: number): boolean {
    this.#ceiling = Math.max(SMALLEST_PART, bytes >> 1);
    this.#resize(this.size);
    return this.size < bytes;
  }

  #answered(bytes: number, ms: number): void {
    this.#patience = Math.max(SHORTEST_PATIENCE, 3 * ms);
    // A small body says little about the link's rate.
    if (bytes >= this.size / 2) this.#resize(Math.min(2 * this.size, (bytes * TARGET) / ms));
  }

  #broke(ms: number): void {
    // It may be the server that is slow, and then only more time helps.
    this.#patience = Math.max(this.#patience, 2 * ms);
    this.#resize(this.size / 4);
  }

  #resize(size: number): void {
    this.size = Math.max(SMALLEST_PART, Math.min(Math.floor(size), this.#ceiling));
  }
}

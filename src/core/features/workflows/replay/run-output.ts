import type { MaybePromise } from '../../../base/codec/codec.ts';
import type { OutputRequest } from '../../../queue/attempt-requests.ts';
import { countWithin } from '../../../queue/records/ranges.ts';
import { BATCH_BYTES, checkOutputSize } from '../../../worker/attempts/output-writer.ts';

/**
 * What a run's code has emitted. A replay emits the same chunks again, and the store passes over those that it has.
 * So each is stored once, wherever a worker died.
 */
export class RunOutput {
  readonly #mostBytes: number;
  readonly #unsent: MaybePromise<Uint8Array>[] = [];
  #sent = 0;
  #replayed = 0;
  #bytes = 0;

  constructor(mostBytes: number) {
    this.#mostBytes = mostBytes;
  }

  get isEmpty(): boolean {
    return this.#unsent.length === 0;
  }

  add(chunk: MaybePromise<Uint8Array>, replaying: boolean): void {
    if (chunk instanceof Promise) {
      chunk.catch(() => {});
    } else {
      checkOutputSize(this.#bytes + chunk.length, this.#mostBytes);
      this.#bytes += chunk.length;
    }
    this.#unsent.push(chunk);
    if (replaying) this.#replayed++;
  }

  /** Rejects if a Blob cannot be read, or an asynchronous schema refuses a chunk. */
  async take(): Promise<OutputRequest[]> {
    const unsent = await Promise.all(this.#unsent.splice(0));
    const requests: OutputRequest[] = [];
    while (unsent.length > 0) {
      const chunks = unsent.splice(
        0,
        countWithin(unsent, ({ length }) => length, BATCH_BYTES),
      );
      requests.push({ kind: 'output', chunks, offset: this.#sent, keep: this.#replayed, mostBytes: this.#mostBytes });
      this.#sent += chunks.length;
    }
    return requests;
  }
}

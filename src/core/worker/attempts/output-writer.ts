import { encode, type MaybePromise } from '../../base/codec/codec.ts';
import { LimitError } from '../../base/errors.ts';
import type { Limits } from '../../base/options/limits.ts';
import { validate } from '../../base/options/schema.ts';
import { Alarm } from '../../base/time/alarm.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { Definition } from '../../model/tasks/definition.ts';

/** Batches begin this far apart, since a commit costs many times what a small chunk does. */
const BATCH_INTERVAL = 20;
export const BATCH_BYTES = 256 * 1024;
/** `emit` waits while this much is not yet stored. */
const BUFFER_BYTES = 4 * BATCH_BYTES;

interface Batch {
  readonly chunks: MaybePromise<Uint8Array>[];
  readonly due: Alarm;
  readonly stored: Promise<void>;
  bytes: number;
}

/** Checks and encodes a value of `ctx.emit`. */
export function captureChunk({ name, emits }: Definition, value: unknown, limits: Limits): MaybePromise<Uint8Array> {
  const place = { action: `Cannot emit from "${name}"`, root: 'value' };
  const checked = emits ? validate(emits, value, place) : value;
  return emits && checked instanceof Promise
    ? checked.then((settled) => encode(settled, place, limits))
    : encode(checked, place, limits);
}

export function checkOutputSize(bytes: number, mostBytes: number): void {
  if (bytes > mostBytes) throw new LimitError(`A job's output would be over ${mostBytes} bytes`, 'valueBytes');
}

/** Gathers an attempt's chunks into batches. */
export class OutputWriter {
  /** Why a batch was not stored. The output would have a gap, so nothing more is. */
  failure: unknown;
  readonly #mostBytes: number;
  readonly #inOrder: (write: () => Promise<void>) => Promise<void>;
  readonly #send: (chunks: Uint8Array[], offset: number) => Promise<void>;
  #open: Batch | undefined;
  #bytes = 0;
  #storedBytes = 0;
  #storedChunks = 0;
  #sentAt = -Infinity;

  /** `inOrder` runs a write after the attempt's earlier ones. */
  constructor(
    mostBytes: number,
    inOrder: (write: () => Promise<void>) => Promise<void>,
    send: (chunks: Uint8Array[], offset: number) => Promise<void>,
  ) {
    this.#mostBytes = mostBytes;
    this.#inOrder = inOrder;
    this.#send = send;
  }

  async add(chunk: MaybePromise<Uint8Array>): Promise<void> {
    this.#open ??= this.#newBatch();
    const batch = this.#open;
    const count = (bytes: Uint8Array): Uint8Array => {
      checkOutputSize(this.#bytes + bytes.length, this.#mostBytes);
      this.#bytes += bytes.length;
      batch.bytes += bytes.length;
      if (batch.bytes >= BATCH_BYTES) this.closeBatch();
      return bytes;
    };
    const counted = chunk instanceof Promise ? chunk.then(count) : count(chunk);
    batch.chunks.push(counted);
    await counted;
    if (this.#bytes - this.#storedBytes > BUFFER_BYTES) await batch.stored;
    if (this.failure) throw this.failure;
  }

  /** Sends what it has without waiting for more. */
  closeBatch(): void {
    this.#open?.due.ring();
    this.#open = undefined;
  }

  #newBatch(): Batch {
    const stored = this.#inOrder(async () => {
      batch.due.ringIn(this.#sentAt + BATCH_INTERVAL - monotonicNow());
      await batch.due.wait();
      batch.due.clear();
      if (this.#open === batch) this.#open = undefined;
      this.#sentAt = monotonicNow();
      // A chunk that could not be captured has rejected its own call.
      const chunks = (await Promise.allSettled(batch.chunks)).flatMap((one) => ('value' in one ? [one.value] : []));
      if (this.failure || chunks.length === 0) return;
      await this.#send(chunks, this.#storedChunks).catch((error) => {
        this.failure = error;
      });
      this.#storedChunks += chunks.length;
      this.#storedBytes += batch.bytes;
    });
    const batch: Batch = { chunks: [], due: new Alarm(), stored, bytes: 0 };
    return batch;
  }
}

// A decoded body takes several times its size in the heap until it is stored. So all handlers queue to decode.

import { perThread } from '../../../core/base/per-thread.ts';
import { after } from '../../../core/base/time/clock.ts';
import { busy } from '../http/refusals.ts';

/** The most bytes that one queue holds decoded at once. A larger body goes alone. */
const MOST_BYTES = 16 * 2 ** 20;
/** A body of up to this size need not wait behind large ones. Such bodies have room of their own. */
const SMALL_BODY = 64 * 1024;
/** What a small body may weigh. A reading of a full batch of jobs is within it. */
const LIGHT_BODY = 256 * 1024;
/** A byte or two can stand for an object, so each item counts as at least this much. */
const ITEM_BYTES = 32;
const LONGEST_WAIT = 20_000;

type Decoded<Body> = [body: Body, release: () => void];

interface DecodeQueue {
  held: number;
  /** In order of arrival. */
  readonly waiting: Set<{ readonly size: number; start(): void }>;
}

const newQueue = (): DecodeQueue => ({ held: 0, waiting: new Set() });
const queues = perThread('decodedBytes', () => ({ small: newQueue(), large: newQueue() }));

function startThoseThatFit(queue: DecodeQueue): void {
  for (const waiter of queue.waiting) {
    if (queue.held > 0 && queue.held + waiter.size > MOST_BYTES) return;
    queue.waiting.delete(waiter);
    waiter.start();
  }
}

/** Gives the release function. It is made outside the promise of the body, so keeping it does not keep the body. */
function hold(queue: DecodeQueue, weight: number): () => void {
  let held = weight;
  queue.held += held;
  return () => {
    queue.held -= held;
    held = 0;
    // The caller lets go of its body first.
    if (queue.waiting.size > 0) after(0, () => startThoseThatFit(queue));
  };
}

/** Calls `start` once the queue has room for this size. `start` takes its share before the next waiter is tried. */
function whenRoom<T>(queue: DecodeQueue, size: number, signal: AbortSignal, start: () => T): Promise<T> {
  return new Promise((resolve, reject) => {
    let stopWaiting = (): void => {};
    const waiter = {
      size,
      start(): void {
        stopWaiting();
        try {
          resolve(start());
        } catch (error) {
          reject(error);
        }
      },
    };
    queue.waiting.add(waiter);
    startThoseThatFit(queue);
    if (!queue.waiting.has(waiter)) return;

    const giveUp = (): void => {
      stopWaiting();
      queue.waiting.delete(waiter);
      reject(busy('The server has too many uploads to decode'));
      startThoseThatFit(queue);
    };
    const cancel = after(LONGEST_WAIT, giveUp);
    signal.addEventListener('abort', giveUp);
    stopWaiting = () => {
      cancel();
      signal.removeEventListener('abort', giveUp);
    };
    if (signal.aborted) giveUp();
  });
}

/** Calls `decode` once there is room for a body of this size. Call `release` when what it gave is no longer held. */
export async function decodeWhenRoom<Body extends { readonly items: number }>(
  size: number,
  signal: AbortSignal,
  decode: () => Body,
): Promise<Decoded<Body>> {
  const decodeIn = (queue: DecodeQueue, mostWeight: number): Promise<Decoded<Body> | undefined> =>
    whenRoom(queue, size, signal, () => {
      const body = decode();
      const weight = Math.max(size, body.items * ITEM_BYTES);
      return weight > mostWeight ? undefined : [body, hold(queue, weight)];
    });
  // A small body that turns out heavy is dropped, and waits with the large ones.
  const light = size <= SMALL_BODY ? await decodeIn(queues.small, LIGHT_BODY) : undefined;
  return light ?? ((await decodeIn(queues.large, Infinity)) as Decoded<Body>);
}

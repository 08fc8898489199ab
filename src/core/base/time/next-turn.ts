import { monotonicNow, realSetImmediate, realSetTimeout } from './real-time.ts';

/** Resolves in a later turn of the event loop. `setTimeout` would be clamped, and throttled in hidden tabs. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    if (realSetImmediate) return realSetImmediate(resolve);
    // jsdom has neither setImmediate nor MessageChannel.
    if (!globalThis.MessageChannel) return void realSetTimeout(resolve);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

const LONGEST_TURN = 10;

/**
 * Keeps a loop of already-settled promises from starving timers and I/O.
 * The returned function gives a promise to await when the loop has run for long enough.
 */
export function yielder(): () => Promise<void> | undefined {
  let turn: Promise<void> | undefined;
  let startedAt = 0;
  return () => {
    if (turn) return monotonicNow() - startedAt > LONGEST_TURN ? turn : undefined;
    startedAt = monotonicNow();
    turn = nextTurn().then(() => {
      turn = undefined;
    });
    return undefined;
  };
}

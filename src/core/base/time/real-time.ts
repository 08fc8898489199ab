// Leases, polls and the wait for a handler must go on while a test fakes the timers, so they use the real ones.

/** Gives the real function even if timers were faked before this loaded. Jest and Vitest keep it on the fake's clock. */
function unfaked<Name extends string>(name: Name): (typeof globalThis & Record<Name, unknown>)[Name] {
  const found = Reflect.get(globalThis, name);
  return found?.clock?.[`_${name}`] ?? found;
}

const realPerformance = unfaked('performance');

export const realSetTimeout = unfaked('setTimeout');
export const realClearTimeout = unfaked('clearTimeout');
export const realSetImmediate = unfaked('setImmediate') as ((callback: () => void) => void) | undefined;
export const inMicrotask = unfaked('queueMicrotask');

/** Milliseconds on a clock that never steps back. */
export function monotonicNow(): number {
  return realPerformance.now();
}

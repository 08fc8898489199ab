import { expect } from 'vitest';

/** A promise that the test settles, for holding a handler at a known point. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(opened, { open });
}

/** Rejects with the signal's reason, as a well-behaved handler does. */
export function untilAborted(signal) {
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(signal.reason));
  });
}

export const stateOf = async (job) => (await job.get())?.state;

export const reaches = (job, state) => expect.poll(() => stateOf(job)).toBe(state);

export const resultsOf = (jobs) => Promise.all(jobs.map((job) => job.result()));

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

export const rejectionOf = (promise) =>
  promise.then(
    (value) => expect.unreachable(`resolved with ${value}`),
    (error) => error,
  );

/** What an observable has emitted so far. */
export function collect(observable) {
  const seen = { values: [], completed: false, error: undefined };
  observable.subscribe({
    next: (value) => seen.values.push(value),
    error: (error) => Object.assign(seen, { error }),
    complete: () => Object.assign(seen, { completed: true }),
  });
  return seen;
}

export type Cancel = () => void;

/** Time as jobs see it: due times and timeouts. Tests replace it. */
export interface Clock {
  now(): number;
  after(ms: number, callback: () => void): Cancel;
}

/** `setTimeout` fires at once for anything longer, which is under 25 days. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** A real timer of any length. */
export function after(ms: number, callback: () => void): Cancel {
  let timer: ReturnType<typeof setTimeout>;
  const arm = (left: number): void => {
    timer =
      left > LONGEST_TIMER ? setTimeout(() => arm(left - LONGEST_TIMER), LONGEST_TIMER) : setTimeout(callback, left);
  };
  arm(Math.max(0, Math.ceil(ms)));
  return () => clearTimeout(timer);
}

export const systemClock: Clock = { now: () => Date.now(), after };

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => after(ms, resolve));
}

/** Waits for the promise to settle, but no longer than `ms`. Gives its value, if it has one by then. */
export function waitAtMost<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const done = (value?: T): void => {
      cancel();
      resolve(value);
    };
    const cancel = after(ms, done);
    promise.then(done, () => done());
  });
}

/** The pause before trying something again that has failed this many times in a row. */
export function pauseAfter(failures: number): number {
  return Math.min(5000, 25 * 2 ** failures) * (0.75 + Math.random() / 4);
}

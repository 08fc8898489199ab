import { after } from './clock.ts';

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

import { TideworkError } from '../../core/base/errors.ts';
import { isA } from '../../core/base/kinds.ts';
import { sleep } from '../../core/base/time/clock.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';

/** One requirement of a contract. `run` rejects if it is not met, so it fits any test runner. */
export interface ConformanceCheck {
  readonly name: string;
  run(): Promise<void>;
}

const LONGEST_WAIT = 10_000;

function show(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, item) {
    const original = this[key];
    return isA(original, 'Uint8Array') ? `bytes ${original.join()}` : item === undefined ? '(undefined)' : item;
  });
}

function broken(problem: string): TideworkError {
  return new TideworkError('CONFORMANCE', `${problem}. See the contract's doc comments.`);
}

export function expectSame(what: string, actual: unknown, expected: unknown): void {
  const [got, wanted] = [show(actual), show(expected)];
  if (got !== wanted) throw broken(`Expected ${what} to be ${wanted.slice(0, 500)}, not ${got.slice(0, 500)}`);
}

export async function rejectionOf(what: string, promise: Promise<unknown>): Promise<unknown> {
  return promise.then(
    () => Promise.reject(broken(`Expected ${what} to be refused`)),
    (error) => error,
  );
}

export async function eventually(what: string, condition: () => boolean): Promise<void> {
  for (const giveUpAt = monotonicNow() + LONGEST_WAIT; !condition(); await sleep(5)) {
    if (monotonicNow() > giveUpAt) throw broken(`Waited in vain for ${what}`);
  }
}

// The jobs of a chaos run, in any runtime. Job number n always does the same, so its outcome can be checked.
import { task } from 'tidework';

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Each result is unique to its run, so a second outcome could not pass for the first. */
const resultOf = (n) => ({ n, run: Math.random() });

const quick = task({ name: 'quick' }, resultOf);

const slow = task({ name: 'slow' }, (n) => pause(n % 300).then(() => resultOf(n)));

const flaky = task({ name: 'flaky', retries: 1, backoff: 20 }, (n, { attempt }) =>
  attempt === 1 ? Promise.reject(new Error('once')) : resultOf(n),
);

const doomed = task({ name: 'doomed', retries: 2, backoff: 0 }, () => Promise.reject(new Error('always')));

export const tasks = { quick, slow, flaky, doomed };

/** The call for job n, its final state, and its number of attempts. */
export function planOf(n) {
  const plan = (name, state, attempts, options) => ({ name, state, attempts, options: { id: `job-${n}`, ...options } });
  if (n % 10 === 1) return plan('slow', 'succeeded', 1);
  if (n % 20 === 2) return plan('flaky', 'succeeded', 2);
  if (n % 50 === 3) return plan('doomed', 'failed', 3);
  if (n % 20 === 4) return plan('quick', 'succeeded', 1, { in: n % 500, meta: { padding: 'x'.repeat(2000) } });
  return plan('quick', 'succeeded', 1, { priority: n % 3 });
}

/** Enqueues these jobs, and gives the numbers of those whose calls resolved. */
export async function produce(app, numbers) {
  const calls = numbers.map((n) => app.delay(planOf(n).name, n, planOf(n).options));
  return (await Promise.allSettled(calls)).flatMap(({ status }, index) =>
    status === 'fulfilled' ? numbers[index] : [],
  );
}

/** One page of jobs, as plain data. */
export async function observe(app, filter) {
  const { jobs, cursor } = await app.jobs.list(filter);
  const plain = ({ id, input, state, result, attempts, interruptions, finishedAt }) => ({
    ...{ id, n: input, state, result, interruptions, finishedAt },
    attempts: attempts.map(({ error }) => error?.message ?? 'ok'),
  });
  return { jobs: jobs.map(plain), cursor };
}

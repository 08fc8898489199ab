// The jobs of a chaos run, in any runtime. Job number n always does the same, so its outcome can be checked.
import { eager, task as plainTask, workflow } from 'tidework';

export const RATE = { limit: 40, per: 200 };

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Outside a browser, `trace.js` writes down each start. */
const task = (options, handler) =>
  plainTask(options, (input, ctx) => {
    globalThis.trace?.('ran', `attempt ${ctx.attempt} of ${ctx.id}`);
    return handler(input, ctx);
  });

/** Each result is unique to its run, so a second outcome could not pass for the first. */
const resultOf = (n) => ({ n, run: Math.random() });

const quick = task({ name: 'quick' }, resultOf);

const slow = task({ name: 'slow' }, (n) => pause(n % 300).then(() => resultOf(n)));

const flaky = task({ name: 'flaky', retries: 1, backoff: 20 }, (n, { attempt }) =>
  attempt === 1 ? Promise.reject(new Error('once')) : resultOf(n),
);

const doomed = task({ name: 'doomed', retries: 2, backoff: 0 }, () => Promise.reject(new Error('always')));

const limited = task({ name: 'limited', concurrency: 3 }, (n) => pause(5).then(() => resultOf(n)));

const rated = task({ name: 'rated', rateLimit: RATE }, resultOf);

/** Each step must find the one before it, whichever attempt made that. */
const stepwise = task({ name: 'stepwise' }, async (n, { checkpoint }) => {
  for (let steps = checkpoint.read() ?? []; steps.length < 3; await pause(10)) {
    steps = [...steps, steps.length];
    await checkpoint.write(steps);
  }
  return { ...resultOf(n), steps: checkpoint.read().join() };
});

const cached = task({ name: 'cached', cache: { policies: [] } }, (key) => pause(50).then(() => resultOf(key)));

/** For the calls that share a job, for the schedule, and for workflows. */
const shared = task({ name: 'shared' }, (n) => pause(20).then(() => resultOf(n)));

const graph = workflow({ name: 'graph' }, (n, flow) => flow.map(shared, [n, flow.call(shared, n).n]));

/** Its last call carries what it had seen, so a replay that saw anything else would diverge, and fail. */
const saga = eager({ name: 'saga' }, async (n, ctx) => {
  const drawn = await ctx.step('draw', () => {
    globalThis.trace?.('ran', `the step of ${ctx.id}`);
    return pause(n % 40).then(Math.random);
  });
  const rivals = [ctx.call(graph, n), ctx.sleep(n % 90).then(() => 'sleep')];
  const seen = [drawn, await Promise.race(rivals), await Promise.all(rivals)];
  return { ...resultOf(n), seen, echoed: (await ctx.call(shared, seen)).n };
});

export const tasks = { quick, slow, flaky, doomed, limited, rated, stepwise, cached, shared, graph, saga };

export const SCHEDULE = { interval: 250, missed: 'all' };

/** The call for job n, its final state, and its number of attempts. */
export function planOf(n) {
  const plan = (name, state, attempts, options) => ({ name, state, attempts, options: { id: `job-${n}`, ...options } });
  if (n % 50 === 5) return plan('limited', 'succeeded', 1);
  if (n % 50 === 6) return plan('rated', 'succeeded', 1);
  if (n % 100 === 57) return plan('saga', 'succeeded', 1);
  if (n % 100 === 7) return plan('stepwise', 'succeeded', 1);
  if (n % 50 === 8) return { ...plan('cached', 'succeeded', 1), input: Math.floor(n / 500) };
  if (n % 50 === 9) return plan('flaky', 'succeeded', 2, { group: `group-${n % 1000}`, tags: [`group-${n % 1000}`] });
  if (n % 10 === 1) return plan('slow', 'succeeded', 1, { queue: `queue-${n % 300}` });
  if (n % 20 === 2) return plan('flaky', 'succeeded', 2);
  if (n % 50 === 3) return plan('doomed', 'failed', 3);
  if (n % 20 === 4) return plan('quick', 'succeeded', 1, { in: n % 500, meta: { padding: 'x'.repeat(2000) } });
  return plan('quick', 'succeeded', 1, { priority: n % 3 });
}

/** Enqueues these jobs, and gives the numbers of those whose calls resolved. */
export async function produce(app, numbers) {
  const nameless = [];
  const calls = numbers.map((n) => app.delay(planOf(n).name, planOf(n).input ?? n, planOf(n).options));
  for (const n of numbers.filter((n) => n % 25 === 0)) {
    const kind = n % 50 ? 'unique' : 'debounce';
    app.delay('shared', n, { tags: [kind], [kind]: n % 50 ? 'key' : { key: 'key', wait: 10 } }).catch(() => {});
  }
  // With no id, only the store can tell whether a commit whose reply was lost made the job.
  for (const n of numbers.filter((n) => n % 25 === 13)) {
    const name = `call ${n} ${Math.random()}`;
    const traced = app.delay('quick', name, { tags: ['nameless'] }).then(
      () => globalThis.trace?.('resolved', name),
      (error) => error.inDoubt === false && globalThis.trace?.('refused', name),
    );
    nameless.push(traced);
  }
  const [ends] = await Promise.all([Promise.allSettled(calls), ...nameless]);
  return ends.flatMap(({ status }, index) => (status === 'fulfilled' ? numbers[index] : []));
}

/** One page of jobs, as plain data. */
export async function observe(app, filter) {
  const { jobs, cursor } = await app.jobs.list(filter);
  const plain = ({ id, task, root, tags, state, result, cached, attempts, interruptions, createdAt, finishedAt }) => ({
    ...{ id, task, root, tags, state, result, cached, interruptions, createdAt, finishedAt },
    attempts: attempts.map(({ startedAt, endedAt, error }) => ({ startedAt, endedAt, ok: !error })),
  });
  return { jobs: jobs.map(plain), cursor };
}

export async function setSchedule(app, on) {
  await (on ? app.schedule('shared', 0, SCHEDULE) : app.schedules.cancel('shared'));
}

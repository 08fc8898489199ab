import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { newStorage } from '#store';
import { onClock } from '../../support/stores.js';
import { Model, TASKS } from './model-based/model.js';
import { LEASE, openSystem } from './model-based/system.js';

const TASK_OF = {
  m: 'free',
  n: 'free',
  o: 'two',
  p: 'two',
  q: 'two',
  r: 'onePerKey',
  s: 'onePerKey',
  t: 'rated',
  u: 'rated',
};

const id = fc.constantFrom(...Object.keys(TASK_OF));
const seat = fc.nat(1);
const wait = fc.constantFrom(0, 0, 100, 2000);
const ending = fc.oneof(
  fc.record({ result: fc.constantFrom(1, 'x'.repeat(2000)) }),
  fc.record({ retryIn: wait }),
  fc.constant({}),
);
const codeOr = (promise) => promise.catch(({ code }) => code);

/** Each is its weight, its arguments, and what it does to both the model and the system. */
const COMMANDS = {
  enqueue: [
    5,
    {
      ...{ id, wait, priority: fc.nat(1), keep: fc.constantFrom(0, 500, 1e9), queue: fc.constantFrom('x', 'y') },
      ...{ key: fc.nat(1), group: fc.constantFrom(undefined, undefined, 'g', 'h') },
      kind: fc.constantFrom('plain', 'plain', 'unique', 'debounce'),
    },
    async ({ model, system }, { id, wait, key, kind, ...shared }) => {
      const [task, input] = [TASK_OF[id], { key, at: model.now }];
      const own =
        kind === 'debounce'
          ? { debounce: { key: 'k', wait } }
          : { id, in: wait, unique: kind === 'unique' ? 'k' : undefined };
      const job = await system.app.delay(task, input, { ...shared, ...own });
      const call = { ...shared, task, input, wait, [kind]: true };
      expect(model.enqueue({ ...call, id: own.id ?? (model.jobs.has(job.id) ? 'none' : job.id) })).toBe(job.id);
    },
  ],
  claim: [
    4,
    { seat, slots: fc.integer({ min: 1, max: 3 }) },
    async ({ model, system, workers, runs }, { seat, slots }) => {
      const worker = workers[seat];
      worker.seenAt = model.now;
      const actual = await system.claim(worker.id, slots);
      const started = model.claim(
        worker,
        slots,
        actual.map(({ id }) => id),
      );
      expect(actual.map(({ checkpoint }) => checkpoint)).toEqual(started.map(({ job }) => job.checkpoint));
      runs.push(...started.map((run, index) => ({ run, assignment: actual[index] })));
    },
  ],
  checkpoint: [
    2,
    { back: fc.nat(3), value: fc.constantFrom(1, 'y'.repeat(2000)) },
    async ({ model, system, runs }, { back, value }) => {
      if (runs.length === 0) return;
      const { run, assignment } = runs.at(-1 - (back % runs.length));
      expect(await system.checkpoint(assignment, value)).toBe(model.checkpoint(run, value));
    },
  ],
  // Any attempt there has ever been may report, and again, however stale it is.
  report: [
    5,
    { back: fc.nat(3), ending },
    async ({ model, system, runs }, { back, ending }) => {
      if (runs.length === 0) return;
      const { run, assignment } = runs.at(-1 - (back % runs.length));
      const accepted = await system.report(run.worker.id, assignment, ending);
      expect(accepted === undefined).toBe(run.worker.expired === true);
      if (!accepted) return;
      run.worker.seenAt = model.now;
      model.report(run, ending);
      model.queueDueJobs();
    },
  ],
  cancel: [
    2,
    { id },
    async ({ model, system }, { id }) => expect(await codeOr(system.app.job(id).cancel())).toBe(model.cancel(id)),
  ],
  retry: [
    2,
    { id },
    async ({ model, system }, { id }) => expect(await codeOr(system.app.job(id).retry())).toBe(model.retry(id)),
  ],
  // A lease is renewed once a third of it has gone, so between two thirds and the whole either answer is right.
  expire: [
    2,
    { seat },
    async ({ model, system, workers }, { seat }) => {
      const worker = workers[seat];
      const silence = model.now - worker.seenAt;
      if (silence >= (LEASE * 2) / 3 && silence < LEASE) return;
      await system.expire(worker.id);
      if (!(silence >= LEASE)) return;
      model.expire(Object.assign(worker, { expired: true }));
      workers[seat] = { id: `${worker.id}x` };
    },
  ],
  moveClock: [
    3,
    { ms: fc.constantFrom(1, 99, 100, 500, LEASE, 2000) },
    async ({ model, clock }, { ms }) => {
      model.now = clock.now += ms;
    },
  ],
  sweep: [
    1,
    {},
    async ({ model, system }) => {
      await system.sweep();
      model.queueDueJobs();
      model.sweep();
    },
  ],
};

const command = fc.oneof(
  ...Object.entries(COMMANDS).map(([name, [weight, parts]]) => ({
    weight,
    arbitrary: fc.record({ name: fc.constant(name), ...parts }),
  })),
);

test('random sequences of operations leave the store as a simple model says', async () => {
  const real = (await newStorage())();
  onTestFinished(() => real.close());
  const clock = { now: Date.UTC(2030, 0) };
  const store = { ...onClock(real, clock), async close() {} };
  const states = new Set();

  const agrees = fc.asyncProperty(fc.array(command, { minLength: 1, maxLength: 60, size: 'max' }), async (commands) => {
    const [model, system] = [new Model(clock.now), await openSystem(store, TASKS)];
    const world = { model, system, clock, workers: [{ id: 'v' }, { id: 'w' }], runs: [] };
    try {
      for (const { name, ...step } of commands) {
        await COMMANDS[name][2](world, step);
        expect(await system.list()).toEqual(model.list());
        for (const { state, interruptions } of model.list()) states.add(interruptions ? 'interrupted' : state);
      }
    } finally {
      await system.app.close();
    }
  });
  await fc.assert(agrees, { seed: 20261221, numRuns: Number(import.meta.env.VITE_MODEL_RUNS ?? 40) });
  expect([...states].sort()).toEqual([
    'cancelled',
    'failed',
    'interrupted',
    'queued',
    'running',
    'scheduled',
    'succeeded',
  ]);
});

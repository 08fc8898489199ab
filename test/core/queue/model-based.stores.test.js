import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { newStorage } from '#store';
import { valuesOf } from '../../support/output.js';
import { onClock } from '../../support/stores.js';
import { Model, TASKS } from './model-based/model.js';
import { LEASE, openSystem } from './model-based/system.js';

const TASK_OF = {
  ...{ m: 'free', n: 'free', o: 'two', p: 'two', q: 'two', r: 'onePerKey', s: 'onePerKey' },
  ...{ t: 'rated', u: 'alsoRated', a: 'onePerSubject', b: 'onePerSubject', c: 'fair', d: 'fair' },
  ...{ e: 'batched', f: 'batched', g: 'followed', h: 'followed', i: 'followed' },
};

const id = fc.constantFrom(...Object.keys(TASK_OF));
const seat = fc.nat(1);
const wait = fc.constantFrom(0, 0, 100, 2000);
const ending = fc.oneof(
  fc.record({ result: fc.constantFrom(1, 'x'.repeat(2000)) }),
  fc.record({ retryIn: wait }),
  fc.constant({}),
);
const subject = fc.constantFrom(undefined, 'ada', 'bob');
const codeOr = (promise) => promise.catch(({ code }) => code);
const sorted = (list) => list.map((one) => JSON.stringify(one)).sort();
const given = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));

/** A command for one of the latest attempts, however stale it is. */
const onAttempt = (act) => (world, step) =>
  world.runs.length > 0 && act(world, world.runs.at(-1 - (step.back % world.runs.length)), step);

/** Each is its weight, its arguments, and what it does to both the model and the system. */
const COMMANDS = {
  enqueue: [
    8,
    {
      ...{ id, wait, priority: fc.nat(1), keep: fc.constantFrom(0, 500, 1e9), queue: fc.constantFrom('x', 'y') },
      ...{ key: fc.nat(1), group: fc.constantFrom(undefined, undefined, 'g', 'h') },
      kind: fc.constantFrom('plain', 'plain', 'unique', 'debounce'),
      ...{ subject, expires: fc.constantFrom(undefined, undefined, 500), maxWait: fc.constantFrom(undefined, 2000) },
    },
    async ({ model, system }, { id, wait, maxWait, key, kind, ...shared }) => {
      // This keeps to one batch at a time.
      if (TASK_OF[id] === 'batched') [kind, shared.group] = ['plain', undefined];
      const [task, input] = [TASK_OF[id], { key, at: model.now }];
      const own =
        kind === 'debounce'
          ? { debounce: { key: 'k', wait, maxWait } }
          : { id, in: wait, unique: kind === 'unique' ? 'k' : undefined };
      const job = await system.app.delay(task, input, { ...shared, ...own });
      const call = { ...shared, task, input, wait, maxWait: own.debounce?.maxWait, [kind]: true };
      expect(model.enqueue({ ...call, id: own.id ?? (model.jobs.has(job.id) ? 'none' : job.id) })).toBe(job.id);
    },
  ],
  claim: [
    6,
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
    onAttempt(async ({ model, system }, { run, assignment }, { value }) =>
      expect(await system.checkpoint(assignment, value)).toBe(model.checkpoint(run, value)),
    ),
  ],
  emit: [
    3,
    { back: fc.nat(3), chunks: fc.array(fc.constantFrom(1, 2, 'z'.repeat(2000)), { minLength: 1, maxLength: 3 }) },
    onAttempt(async ({ model, system }, { run, assignment }, { chunks }) =>
      expect(await system.emit(assignment, chunks, run.emitted)).toBe(model.emit(run, chunks)),
    ),
  ],
  pause: [
    1,
    { back: fc.nat(3), ms: fc.constantFrom(100, 2000) },
    onAttempt(async ({ model, system }, { run, assignment }, { ms }) =>
      expect(await system.pause(assignment, ms)).toBe(model.pause(run, ms)),
    ),
  ],
  // Any attempt there has ever been may report, and again.
  report: [
    6,
    { back: fc.nat(3), ending },
    onAttempt(async ({ model, system }, { run, assignment }, { ending }) => {
      const accepted = await system.report(run.worker.id, assignment, ending);
      expect(accepted === undefined).toBe(run.worker.expired === true);
      if (!accepted) return;
      run.worker.seenAt = model.now;
      model.report(run, ending);
      model.queueDueJobs();
    }),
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
  update: [
    2,
    { id, key: fc.nat(1), priority: fc.nat(1), wait: fc.option(wait, { nil: undefined }) },
    async ({ model, system }, { id, key, priority, wait }) => {
      const changes = { input: { key, at: model.now }, priority };
      const at = wait === undefined ? {} : { at: model.now + wait };
      expect(await codeOr(system.app.job(id).update({ ...changes, ...at }))).toBe(
        model.update(id, { ...changes, wait }),
      );
    },
  ],
  // A delete gives a running handler some seconds to stop, which the test cannot wait for.
  delete: [
    1,
    { id },
    async ({ model, system }, { id }) =>
      model.jobs.get(id)?.run || expect(await system.app.job(id).delete()).toBe(model.delete(id)),
  ],
  byFilter: [
    1,
    {
      verb: fc.constantFrom('retry', 'cancel', 'delete'),
      task: fc.constantFrom(undefined, 'free', 'two', 'fair'),
      ...{ subject, state: fc.constantFrom(undefined, 'failed', 'queued') },
    },
    async ({ model, system }, { verb, ...filter }) => {
      // A filter without a task would take in the follow-ups.
      if (!filter.task && model.followUps.length > 0) return;
      const jobs = model.matching(filter);
      if (verb === 'delete' && jobs.some(({ run }) => run)) return;
      const changed = jobs.map(({ id }) => model[verb](id)).filter((answer) => answer === true || answer === undefined);
      expect(await system.app.jobs[verb]({ all: true, ...given(filter) })).toBe(changed.length);
    },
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
    async ({ model, system, clock }, { ms }) => {
      model.now = clock.now += ms;
      await system.failLateJobs();
      model.failLateJobs();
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

  const agrees = fc.asyncProperty(fc.array(command, { minLength: 1, maxLength: 80, size: 'max' }), async (commands) => {
    const [model, system] = [new Model(clock.now), await openSystem(store, TASKS)];
    const world = { model, system, clock, workers: [{ id: 'v' }, { id: 'w' }], runs: [] };
    try {
      for (const { name, ...step } of commands) {
        await COMMANDS[name][2](world, step);
        expect(await system.list()).toEqual(model.list());
        for (const { state, interruptions } of model.list()) states.add(interruptions ? 'interrupted' : state);
      }
      await system.app.jobs.cancel({ all: true });
      for (const { id, output } of model.jobs.values()) expect(await valuesOf(system.app.job(id))).toEqual(output);
      if (model.followUps.length > 0) states.add('followed up');
      if ([...model.jobs.values()].some(({ output }) => output.length > 0)) states.add('emitted');
      expect(sorted(await system.followUps())).toEqual(sorted(model.followUps));
    } finally {
      await system.app.close();
    }
  });
  await fc.assert(agrees, { seed: 20261221, numRuns: Number(import.meta.env.VITE_MODEL_RUNS ?? 40) });
  expect([...states].sort().join()).toBe(
    'cancelled,emitted,failed,followed up,interrupted,queued,running,scheduled,succeeded',
  );
});

// The real plans on a real store, with the test playing the workers and the clock.
import { createApp, task, taskRef } from 'tidework';
import { stateOf } from '../../../../dist/core/app/app-state.js';
import { workerDependencies } from '../../../../dist/core/app/attach-features.js';
import { lazyFeatures } from '../../../../dist/core/app/lazy-features.js';
import { decode, encodeLossily } from '../../../../dist/core/base/codec/codec.js';
import { encodeError } from '../../../../dist/core/base/codec/encode-error.js';
import { targetIn } from '../../../../dist/core/model/tasks/target.js';
import { answerAttempt } from '../../../../dist/core/queue/attempt-requests.js';
import { clean } from '../../../../dist/core/queue/clean.js';
import { completeAndClaim } from '../../../../dist/core/queue/complete-and-claim.js';
import { endLease } from '../../../../dist/core/queue/rescue.js';

export const LEASE = 1000;

const followed = task(
  { name: 'followed', onFailure: taskRef('after failed'), onSuccess: taskRef('after succeeded') },
  () => {},
);
const { followUps } = targetIn(followed).definition.spec;
const encoded = (value) => encodeLossily(value, 9999);

/** False if the attempt may no longer write. */
const accepted = (request) =>
  request.then(
    () => true,
    ({ code }) => (code === 'INTERRUPTED' ? false : code),
  );

function toOutcome(ending) {
  if ('result' in ending) return { kind: 'succeeded', result: encoded(ending.result) };
  return { kind: 'failed', error: encodeError('no'), fatal: false, retryIn: ending.retryIn };
}

export async function openSystem(store, tasks) {
  const namespace = crypto.randomUUID();
  const app = await createApp({ store, namespace });
  const { database, features } = workerDependencies(stateOf(app), lazyFeatures);
  const joined = new Set();
  const specOf = (name) => ({ name, interruptible: true, ...tasks[name], ...(name === 'followed' && { followUps }) });
  const claim = { tasks: new Map(Object.keys(tasks).map((name) => [name, specOf(name)])), quarantinePolicy: 'take' };
  await features.onStart([...claim.tasks.values()]);
  const list = async (filter) => (await app.jobs.list(filter)).jobs;

  async function cycle(worker, updates, slots) {
    const lease = { worker, duration: LEASE, present: false, joined: joined.has(worker) };
    const completions = { updates, logLines: 9 };
    const prefetch = { count: 0, quickTasks: new Set(), confirming: [], keeping: [] };
    const parts = { lease, completions, prefetch, claim: slots && { ...claim, freeSlots: slots } };
    joined.add(worker);
    return (await database.transact((tx) => completeAndClaim(tx, parts, features)))?.assignments.flatMap(
      (one) => one.batch ?? one,
    );
  }

  return {
    app,
    /** Gives undefined if the worker has lost its lease. */
    claim: async (worker, slots) =>
      (await cycle(worker, [], slots))?.map((assignment) => ({
        ...assignment,
        checkpoint: decode(assignment.checkpoint),
      })),
    checkpoint: ({ id, token }, value) =>
      accepted(
        database.transact((tx) => answerAttempt(tx, { id, token }, { kind: 'checkpoint', value: encoded(value) })),
      ),
    emit: ({ id, token }, chunks, offset) =>
      accepted(features.answer({ kind: 'output', chunks: chunks.map(encoded), offset, mostBytes: 1e6 }, { id, token })),
    pause: ({ id, token, task }, delay) =>
      accepted(features.answer({ kind: 'pause', delay, rateLimit: tasks[task].rateLimit }, { id, token })),
    failLateJobs: () => features.maintain({ now: 0, anyLate: true }, claim.tasks),
    report: (worker, { id, token }, ending) => cycle(worker, [{ id, token, outcome: toOutcome(ending) }], 0),
    expire: (worker) =>
      database.transact((tx) => endLease(tx, { worker, reason: 'silent', death: false, ifExpired: true }, features)),
    /** As a worker does it, after a visit. */
    async sweep() {
      await cycle('sweeper', [], 0);
      await database.transact((tx) => clean(tx, false, features));
    },
    followUps: async () =>
      (await list())
        .filter(({ parent }) => parent)
        .map(({ parent, task, input: { input, result } }) => ({ parent, task, input, result })),
    list: async () =>
      (await list())
        .filter(({ parent }) => !parent)
        .map(({ id, input, state, attempts, interruptions, result }) => ({
          ...{ id, input, state, interruptions, result },
          attempts: attempts.length,
        })),
  };
}

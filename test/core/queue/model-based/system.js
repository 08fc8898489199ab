// The real plans on a real store, with the test playing the workers and the clock.
import { createApp } from 'tidework';
import { decode, encodeLossily } from '../../../../dist/core/base/codec/codec.js';
import { encodeError } from '../../../../dist/core/base/codec/encode-error.js';
import * as workflows from '../../../../dist/core/features/workflows/runs/index.js';
import { answerAttempt } from '../../../../dist/core/queue/attempt-requests.js';
import { clean } from '../../../../dist/core/queue/clean.js';
import { completeAndClaim } from '../../../../dist/core/queue/complete-and-claim.js';
import { Database } from '../../../../dist/core/queue/records/database.js';
import { endLease } from '../../../../dist/core/queue/rescue.js';

export const LEASE = 1000;

function toOutcome(ending) {
  if ('result' in ending) return { kind: 'succeeded', result: encodeLossily(ending.result, 9999) };
  return { kind: 'failed', error: encodeError('no'), fatal: false, retryIn: ending.retryIn };
}

export async function openSystem(store, tasks) {
  const namespace = crypto.randomUUID();
  const app = await createApp({ store, namespace });
  const database = new Database(store, namespace);
  const joined = new Set();
  const claim = {
    tasks: new Map(Object.entries(tasks).map(([name, spec]) => [name, { name, interruptible: true, ...spec }])),
    quarantinePolicy: 'take',
  };

  async function cycle(worker, updates, slots) {
    const lease = { worker, duration: LEASE, present: false, joined: joined.has(worker) };
    const completions = { updates, logLines: 9 };
    const prefetch = { count: 0, quickTasks: new Set(), confirming: [], keeping: [] };
    const parts = { lease, completions, prefetch, claim: slots && { ...claim, freeSlots: slots } };
    joined.add(worker);
    return (await database.transact((tx) => completeAndClaim(tx, parts, workflows)))?.assignments;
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
      database
        .transact((tx) => answerAttempt(tx, { id, token }, { kind: 'checkpoint', value: encodeLossily(value, 9999) }))
        .then(
          () => true,
          ({ code }) => (code === 'INTERRUPTED' ? false : code),
        ),
    report: (worker, { id, token }, ending) => cycle(worker, [{ id, token, outcome: toOutcome(ending) }], 0),
    expire: (worker) =>
      database.transact((tx) => endLease(tx, { worker, reason: 'silent', death: false, ifExpired: true })),
    /** As a worker does it, after a visit. */
    async sweep() {
      await cycle('sweeper', [], 0);
      await database.transact((tx) => clean(tx, false, workflows));
    },
    list: async () =>
      (await app.jobs.list()).jobs.map(({ id, input, state, attempts, interruptions, result }) => ({
        ...{ id, input, state, interruptions, result },
        attempts: attempts.length,
      })),
  };
}

// The real plans on a real store, with the test playing the workers and the clock.
import { createApp } from 'tidework';
import { decode, encodeLossily } from '../../../../dist/core/base/codec/codec.js';
import { encodeError } from '../../../../dist/core/base/codec/encode-error.js';
import { answerAttempt } from '../../../../dist/core/queue/attempt-requests.js';
import { exchange } from '../../../../dist/core/queue/complete-and-claim.js';
import { Database } from '../../../../dist/core/queue/records/database.js';
import { endLease, removeExpired } from '../../../../dist/core/queue/rescue.js';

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
  const appetite = {
    tasks: new Map(Object.entries(tasks).map(([name, spec]) => [name, { name, interruptible: true, ...spec }])),
    ahead: 0,
    quick: new Set(),
    suspects: 'take',
  };

  async function offer(worker, news, slots) {
    const lease = { worker, duration: LEASE, present: false, joined: joined.has(worker) };
    const [reporter, handover] = [
      { worker, logLines: 9 },
      { news, confirming: [] },
    ];
    const parts = { lease, reporter, handover, keeping: [], appetite: slots && { ...appetite, slots } };
    joined.add(worker);
    return (await database.transact((tx) => exchange(tx, parts)))?.assignments;
  }

  return {
    app,
    /** Gives undefined if the worker has lost its lease. */
    claim: async (worker, slots) =>
      (await offer(worker, [], slots))?.map((assignment) => ({
        ...assignment,
        checkpoint: decode(assignment.checkpoint),
      })),
    checkpoint: ({ id, token }, value) =>
      database
        .transact((tx) => answerAttempt(tx, id, token, { kind: 'checkpoint', value: encodeLossily(value, 9999) }))
        .then(
          () => true,
          ({ code }) => (code === 'INTERRUPTED' ? false : code),
        ),
    report: (worker, { id, token }, ending) => offer(worker, [{ id, token, outcome: toOutcome(ending) }], 0),
    expire: (worker) =>
      database.transact((tx) => endLease(tx, { worker, reason: 'silent', death: false, ifExpired: true })),
    /** As a worker does it, after a visit. */
    async sweep() {
      await offer('sweeper', [], 0);
      await database.transact((tx) => removeExpired(tx, false));
    },
    list: async () =>
      (await app.jobs.list()).jobs.map(({ id, input, state, attempts, interruptions, result }) => ({
        ...{ id, input, state, interruptions, result },
        attempts: attempts.length,
      })),
  };
}

// The real plans on a real store, with the test playing the workers and the clock.
import { createApp } from 'tidework';
import { encodeError, encodeLossily } from '../../dist/core/codec/codec.js';
import { Database } from '../../dist/core/storage/database.js';
import { exchange } from '../../dist/core/workers/exchange.js';
import { dismiss, removeExpired } from '../../dist/core/workers/upkeep.js';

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
    tasks: new Map(tasks.map((spec) => [spec.name, spec])),
    ahead: 0,
    quick: new Set(),
    suspects: 'take',
  };

  async function offer(worker, news, slots) {
    const lease = { worker, duration: LEASE, present: false, joined: joined.has(worker) };
    const parts = { lease, news, confirming: [], keeping: [], logLines: 9, appetite: slots && { ...appetite, slots } };
    joined.add(worker);
    return (await database.transact((ledger) => exchange(ledger, parts)))?.assignments;
  }

  return {
    app,
    /** Gives undefined if the worker has lost its lease. */
    claim: (worker, slots) => offer(worker, [], slots),
    report: (worker, { id, token }, ending) => offer(worker, [{ id, token, outcome: toOutcome(ending) }], 0),
    expire: (worker) =>
      database.transact((ledger) => dismiss(ledger, { worker, reason: 'silent', death: false, ifExpired: true })),
    sweep: () => database.transact((ledger) => removeExpired(ledger, false)),
    list: async () =>
      (await app.jobs.list()).jobs.map(({ id, state, attempts, interruptions, result }) => ({
        ...{ id, state, interruptions, result },
        attempts: attempts.length,
      })),
  };
}

import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { expect, inject } from 'vitest';
import { inSchema } from '../../../scripts/servers.js';
import { opened } from '../../support/closing.js';
import { newSchema } from '../../support/postgres.js';
import { gate, resultsOf } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
/** What one library or another would take for a placeholder, an escape or an array. */
const AWKWARD = `it's ? $1 :name \\? {a,b} "é" \\`;

/** `transact(work)` must commit if `work(transaction)` resolves, and roll back if it rejects. */
export async function expectToFollow(transact, server = 'postgres') {
  const app = await opened(createApp, { store: inSchema(inject(server), newSchema('Odd? $1 ')) });
  const worker = await app.work({ tasks: [echo] });
  const inputs = [AWKWARD, new Uint8Array(5000).fill(200)];
  const options = { tags: [AWKWARD], group: AWKWARD, subject: AWKWARD };

  const rolledBack = transact(async (transaction) => {
    await app.map(echo, inputs, { ...options, transaction });
    throw new Error('changed my mind');
  });
  await expect(rolledBack).rejects.toThrow('changed my mind');

  const jobs = [];
  await transact(async (transaction) => {
    jobs.push(...(await app.map(echo, inputs, { ...options, transaction })));
    for (const n of [1, 2]) jobs.push(await app.delay(echo, n, { unique: AWKWARD, transaction }));
    await worker.drain();
    expect((await app.jobs.list()).jobs).toEqual([]);
  });
  expect(await resultsOf(jobs)).toEqual([...inputs, 1, 1]);

  // The second waits for the first, loses the id to it, and must leave nothing of its own.
  const [inserted, held] = [gate(), gate()];
  const first = transact(async (transaction) => {
    await app.delay(echo, 'first', { id: AWKWARD, transaction });
    inserted.open();
    await held;
  });
  await inserted;
  const second = transact((transaction) => {
    setTimeout(held.open, 100);
    return app.delay(echo, 'x'.repeat(5000), { id: AWKWARD, tags: ['second'], transaction });
  });
  await Promise.all([first, second]);
  expect([await app.job(AWKWARD).result(), (await app.jobs.list({ tag: 'second' })).jobs]).toEqual(['first', []]);
  return app;
}

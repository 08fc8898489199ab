import { expect, test } from 'vitest';
import { start } from '../support/processes.js';

test.for([
  ['file', 1000, 4, 1],
  ['sqlite', 1000, 4, 3],
  ['postgres', 2000, 4, 9],
  ['indexeddb', 400, 3, 1],
  ['outbox', 600, 3, 3],
])('a short chaos run on %s harms no job', { timeout: 300_000 }, async ([store, jobs, kills, faults]) => {
  const run = start(process.execPath, [
    'chaos/main.js',
    '--jobs',
    jobs,
    '--kills',
    kills,
    '--faults',
    faults,
    '--seed',
    7,
    store,
  ]);
  const summary = new RegExp(`${jobs.toLocaleString('en')} jobs acknowledged.* 0 problems`);
  expect(await run.ended).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(summary) });
});

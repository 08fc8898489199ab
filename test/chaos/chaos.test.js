import { expect, test } from 'vitest';
import { Audit } from '../../chaos/audit.js';
import { start } from '../support/processes.js';

test.for([
  ['file', 1500, 6],
  ['sqlite', 1500, 6],
  ['postgres', 1500, 6],
  ['indexeddb', 400, 3],
])('a short chaos run on %s harms no job', { timeout: 180_000 }, async ([store, jobs, kills]) => {
  const run = start(process.execPath, ['chaos/main.js', '--jobs', jobs, '--kills', kills, '--seed', 7, store]);
  const summary = new RegExp(`${jobs.toLocaleString('en')} jobs acknowledged.* 0 problems`);
  expect(await run.ended).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(summary) });
});

test('the audit notices a job that is lost, stuck or given two outcomes', async () => {
  const done = (n, run) => ({ id: `job-${n}`, n, state: 'succeeded', result: { n, run }, attempts: ['ok'] });
  const audit = Object.assign(new Audit(), { acknowledged: new Set([5, 6, 7, 8]) });
  audit.see([done(5, 'first')]);
  const jobs = [done(5, 'second'), { ...done(6), state: 'running' }, done(8)];
  const counts = { scheduled: 0, queued: 0, running: 0, waiting: 0 };
  await audit.conclude({ counts: () => counts, observe: () => ({ jobs }) });
  expect(audit.problems.map((problem) => problem.split(':')[0])).toEqual(['two outcomes', 'stuck', 'lost']);
});

import { expect, test } from 'vitest';
import { Audit } from '../../chaos/audit.js';
import { INVARIANTS } from '../../chaos/invariants.js';
import { findMiscounted, findRepeats } from '../../chaos/trace.js';

test('the audit notices a job that is lost, stuck or given two outcomes', async () => {
  const done = (n, run) => ({
    id: `job-${n}`,
    tags: [],
    state: 'succeeded',
    result: { n, run },
    attempts: [{ ok: true }],
  });
  const audit = Object.assign(new Audit(), { acknowledged: new Set([10, 20, 30, 40]) });
  audit.see([done(10, 'first')]);
  const jobs = [done(10, 'second'), { ...done(20), state: 'running' }, done(40)];
  const counts = { scheduled: 0, queued: 0, running: 0, waiting: 0 };
  await audit.conclude({ counts: () => counts, observe: () => ({ jobs }) });
  expect(audit.problems.map((problem) => problem.split(':')[0])).toEqual(['two outcomes', 'stuck', 'lost', 'broken']);
});

test.for([
  ['concurrency', { task: 'limited' }],
  ['rateLimit', { task: 'rated' }],
  ['group', { tags: ['group-1'] }],
  ['unique', { tags: ['unique'] }],
  ['debounce', { tags: ['debounce'] }],
  ['checkpoint', { task: 'stepwise' }],
  ['cache', { task: 'cached' }],
  ['workflow', { task: 'saga', root: 'one' }],
])('the audit notices a broken %s', ([name, kind]) => {
  const job = (run) => ({
    tags: [],
    result: { n: 1, run },
    finishedAt: 9,
    attempts: [{ startedAt: 1, endedAt: 9 }],
    ...kind,
  });
  expect(INVARIANTS[name](Array.from({ length: 50 }, (_, run) => job(run)))).toBe(true);
});

test('the audit notices an attempt that began twice, unless its first process was killed', () => {
  const events = [1, 2].map((pid) => ({ kind: 'ran', name: 'attempt 1 of a', pid, time: 1000 * pid }));
  const killOf = (pid) => [{ pid, from: 1500, to: Infinity }];
  expect(findRepeats(events, killOf(3), 6000).unexcused).toHaveLength(1);
  expect(findRepeats(events, killOf(1), 6000)).toEqual({ excused: 1, unexcused: [] });
});

test('the audit notices a call with no id that made two jobs, or whose answer was wrong', () => {
  const jobs = ['twice', 'twice', 'denied'].map((n) => ({ tags: ['nameless'], result: { n } }));
  const events = [
    { kind: 'refused', name: 'denied' },
    { kind: 'resolved', name: 'lost' },
  ];
  expect(findMiscounted(events, jobs).map((line) => line.split(' ')[0])).toEqual(['twice', 'denied', 'lost']);
});

test.for([
  [[0, 1, 2], []],
  [[0, 1, 1, 2], ['doubled or never enqueued']],
  [[2, 1, 0], ['out of order']],
  [[0, 1], ['lost']],
])('the audit of an outbox whose server ran %j finds %j', ([arrived, kinds]) => {
  const audit = Object.assign(new Audit(), { acknowledged: new Set([0, 1, 2]) });
  const onDevice = [0, 1, 2].map((n) => ({ id: `edit-${n}`, state: 'succeeded', result: n, interruptions: 0 }));
  audit.concludeOutbox(arrived, onDevice, (n) => n % 2);
  expect(audit.problems.map((problem) => problem.split(':')[0])).toEqual(kinds);
});

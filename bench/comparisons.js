// A call is the name of a file in ./trials, one of its exports, and arguments.
const plainjob = (...trial) => ({ name: 'plainjob', call: ['plainjob', ...trial] });

export const comparisons = [
  {
    name: 'SQLite drain of 100,000, jobs/s',
    ours: ['node', 'drain', 'sqlite', '100000'],
    beside: plainjob('drain', '100000'),
    atLeast: 3,
  },
  { name: 'SQLite drain on threads, jobs/s', ours: ['node', 'drainOnThreads', 'sqlite'] },
  { name: 'SQLite, one awaited enqueue, jobs/s', ours: ['node', 'enqueue', 'sqlite'], beside: plainjob('enqueue') },
  { name: 'SQLite bulk enqueue, jobs/s', ours: ['node', 'bulk', 'sqlite'], beside: plainjob('bulk') },
  ...[
    ['one limit', 'limit'],
    ['one limit by a field', 'byField'],
  ].map(([what, kind]) => ({
    name: `SQLite drain beside 100,000 jobs blocked behind ${what}, jobs/s`,
    ours: ['node', 'drainBesideBlocked', 'sqlite', kind],
    beside: { name: 'none blocked', call: ['node', 'drain', 'sqlite'] },
  })),
  ...[
    ['Files', 'file'],
    ['PostgreSQL', 'postgres'],
  ].flatMap(([name, scheme]) => [
    { name: `${name} drain, jobs/s`, ours: ['node', 'drain', scheme] },
    { name: `${name}, one awaited enqueue, jobs/s`, ours: ['node', 'enqueue', scheme] },
    { name: `${name} bulk enqueue, jobs/s`, ours: ['node', 'bulk', scheme] },
  ]),
  ...['step', 'call'].map((kind) => ({
    name: `Workflow on SQLite, ${kind} 5,000 of a run, µs`,
    ours: ['workflows', 'costAt', kind, '5000'],
    beside: { name: `${kind} 50`, call: ['workflows', 'costAt', kind, '50'] },
    atMost: 1.5,
  })),
  {
    name: 'Workflow on SQLite, a map of 100,000, items/s',
    ours: ['workflows', 'map', '100000'],
    beside: { name: 'a map of 10,000', call: ['workflows', 'map', '10000'] },
    atLeast: 0.8,
  },
  {
    name: 'Workflow on SQLite, timers added by 10,000 sleeping runs',
    ours: ['workflows', 'sleepers', 'timers'],
    atMost: 2,
  },
  {
    name: 'Workflow on SQLite, heap added by each sleeping run, bytes',
    ours: ['workflows', 'sleepers', 'heap'],
    atMost: 100,
  },
  ...['folder', 'SQLite'].map((place) => ({
    name: `A 1 GB artifact in and out (${place}), peak memory in MB`,
    ours: ['artifacts', 'peakMemory', place],
    atMost: 200,
  })),
  { name: 'Discovery in 5,000 files, 500 of them with tasks, ms', ours: ['cli', 'discover', '10'], atMost: 2000 },
  { name: 'Discovery in 5,000 files, all with tasks, ms', ours: ['cli', 'discover', '1'] },
  {
    name: 'Dashboard, the next page of 100,000 jobs on SQLite, ms',
    ours: ['dashboard', 'turnPage', '100000'],
    beside: { name: 'of 2,000', call: ['dashboard', 'turnPage', '2000'] },
    atMost: 2,
  },
  { name: 'IndexedDB drain in Web Workers, jobs/s', ours: ['browser', 'drain'] },
  { name: "IndexedDB, a closed tab's job resumes, ms", ours: ['browser', 'afterClose'], atMost: 2000 },
  { name: "IndexedDB, a reloaded tab's job resumes, ms", ours: ['browser', 'afterReload'], atMost: 2000 },
  { name: 'IndexedDB, an online job starts on reconnecting, ms', ours: ['browser', 'afterReconnect'], atMost: 1000 },
];

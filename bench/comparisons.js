// A call is the name of a file in ./trials, one of its exports, and arguments.
// Where a trial gives several figures, `pick` names one. A target bounds the ratio, or with no `beside` the figure.
const peer =
  (name, file) =>
  (...trial) => ({ name, call: [file, ...trial] });
const plainjob = peer('plainjob', 'plainjob');
const graphile = peer('graphile-worker', 'graphile');
const dbos = peer('DBOS', 'dbos');

const peers = [
  { name: 'SQLite drain, jobs/s', ours: ['node', 'drain', 'sqlite'], beside: plainjob('drain'), atLeast: 5 },
  {
    name: 'SQLite drain on threads, jobs/s',
    ours: ['node', 'drainOnThreads', 'sqlite'],
    beside: { name: 'in one thread', call: ['node', 'drain', 'sqlite'] },
    atLeast: 0.7,
  },
  {
    name: 'SQLite, one awaited enqueue at a time, jobs/s',
    ours: ['node', 'enqueue', 'sqlite'],
    beside: plainjob('enqueue'),
    atLeast: 0.6,
  },
  {
    name: 'SQLite, 100 callers enqueueing, jobs/s',
    ours: ['node', 'enqueueTogether', 'sqlite'],
    beside: plainjob('enqueueTogether'),
    atLeast: 3,
  },
  { name: 'SQLite bulk enqueue, jobs/s', ours: ['node', 'bulk', 'sqlite'], beside: plainjob('bulk') },
  { name: 'SQLite idle start, ms', ours: ['node', 'idleStart', 'sqlite'], atMost: 25 },
  { name: 'PostgreSQL drain, jobs/s', ours: ['node', 'drain', 'postgres'], beside: graphile('drain'), atLeast: 0.8 },
  {
    name: 'PostgreSQL drain, jobs/s',
    ours: ['node', 'drain', 'postgres'],
    beside: { name: 'BullMQ on Redis', call: ['bullmq', 'drain'] },
    atLeast: 1.3,
  },
  { name: 'PostgreSQL bulk enqueue, jobs/s', ours: ['node', 'bulk', 'postgres'], beside: graphile('bulk'), atLeast: 1 },
  {
    name: 'PostgreSQL, one awaited enqueue at a time, jobs/s',
    ours: ['node', 'enqueue', 'postgres'],
    beside: graphile('enqueue'),
  },
  {
    name: 'PostgreSQL idle start, ms',
    ours: ['node', 'idleStart', 'postgres'],
    beside: graphile('idleStart'),
    atMost: 1.2,
  },
  {
    name: 'IndexedDB drain in Web Workers, jobs/s',
    ours: ['browser', 'drain'],
    beside: { name: 'workbox-background-sync', call: ['workbox', 'drain'] },
    atLeast: 3,
  },
  {
    name: 'PostgreSQL, one workflow of 1,000 steps, steps/s',
    ours: ['workflows', 'steps', '1', '1000'],
    beside: dbos('steps', '1', '1000'),
    atLeast: 1,
  },
  {
    name: 'PostgreSQL, 200 workflows of 5 steps, steps/s',
    ours: ['workflows', 'steps', '200', '5'],
    beside: dbos('steps', '200', '5'),
    atLeast: 4,
  },
  {
    name: 'PostgreSQL, 200 workflows of 5 steps at `concurrency: 200`, steps/s',
    ours: ['workflows', 'steps', '200', '5', '200'],
    beside: dbos('steps', '200', '5'),
  },
  {
    name: 'CPU-bound jobs of 50 ms on two threads, jobs/s',
    ours: ['node', 'cpuBound', '2'],
    beside: { name: 'on one', call: ['node', 'cpuBound', '1'] },
    atLeast: 1.7,
  },
  { name: 'Files drain, jobs/s', ours: ['node', 'drain', 'file'] },
  { name: 'Files, one awaited enqueue at a time, jobs/s', ours: ['node', 'enqueue', 'file'] },
  { name: 'Files bulk enqueue, jobs/s', ours: ['node', 'bulk', 'file'] },
];

function growthOf(store, size, ours, usual) {
  const beside = { name: 'a tenth as many', call: usual };
  return [
    { name: `${store} drain with a backlog of ${size}, jobs/s`, ours, pick: 'withBacklog', beside, atLeast: 0.8 },
    { name: `${store} drain with ${size} finished, jobs/s`, ours, pick: 'withFinished', beside, atLeast: 0.8 },
    { name: `${store}, a page of a list of ${size}, ms`, ours, pick: 'list', atMost: 100 },
    { name: `${store}, counts of ${size}, ms`, ours, pick: 'counts', atMost: 500 },
  ];
}

const growth = [
  ...['SQLite', 'PostgreSQL'].flatMap((store) => {
    const scheme = store === 'SQLite' ? 'sqlite' : 'postgres';
    const ours = ['growth', 'million', scheme];
    return [
      ...growthOf(store, 'a million', ours, ['node', 'drain', scheme]),
      { name: `${store}, memory added over a million jobs, MB`, ours, pick: 'memoryGrowth', atMost: 5 },
      { name: `${store}, an idle worker, % of a core`, ours: ['node', 'idleLoad', scheme], atMost: 1 },
    ];
  }),
  ...growthOf('IndexedDB', '100,000', ['browser', 'growth'], ['browser', 'drain']),
];

const features = [
  ...[
    ['one limit', 'limit'],
    ['one limit by a field', 'byField'],
  ].map(([what, kind]) => ({
    name: `SQLite drain beside 100,000 jobs blocked behind ${what}, jobs/s`,
    ours: ['node', 'drainBesideBlocked', 'sqlite', kind],
    beside: { name: 'none blocked', call: ['node', 'drain', 'sqlite'] },
  })),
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
  { name: "IndexedDB, a closed tab's job resumes, ms", ours: ['browser', 'afterClose'], atMost: 2000 },
  { name: "IndexedDB, a reloaded tab's job resumes, ms", ours: ['browser', 'afterReload'], atMost: 2000 },
  { name: 'IndexedDB, an online job starts on reconnecting, ms', ours: ['browser', 'afterReconnect'], atMost: 1000 },
];

export const comparisons = Object.entries({ peers, growth, features }).flatMap(([group, rows]) =>
  rows.map((row) => ({ ...row, group })),
);

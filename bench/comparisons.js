// A call is the name of a file in ./trials, one of its exports, and arguments.
// Where a trial gives several figures, `pick` names one. A trial that is long and steady has `trials: 1`.
import { JOB_LENGTH } from './settings.js';

const peer =
  (name, file) =>
  (...trial) => ({ name, call: [file, ...trial] });
const plainjob = peer('plainjob', 'plainjob');
const graphile = peer('graphile-worker', 'graphile');
const dbos = peer('DBOS', 'dbos');

const bullmq = peer('BullMQ on Redis', 'bullmq');

const [PAIR, GROUPED] = [
  [2, 25, JOB_LENGTH],
  [4, 12, JOB_LENGTH, 'groups'],
];
const IN_HANDLERS = "% of the slots' time in handlers";

const network = [
  ...[graphile, bullmq].map((rival) => ({
    name: `2 workers of 25 slots, ${IN_HANDLERS}`,
    ours: ['network', 'fleet', ...PAIR],
    beside: rival('fleet', ...PAIR),
    pick: 'share',
  })),
  {
    name: `4 workers of 12 slots, 200 groups, ${IN_HANDLERS}`,
    ours: ['network', 'fleet', ...GROUPED],
    beside: graphile('fleet', ...GROUPED),
    pick: 'share',
  },
  ...[graphile, bullmq].map((rival) => ({
    name: 'One awaited enqueue, ms',
    ours: ['node', 'enqueueTime', 'far'],
    beside: rival('enqueueTime', 'far'),
  })),
  ...[graphile, bullmq].map((rival) => ({
    name: 'Idle start, ms',
    ours: ['node', 'idleStart', 'far'],
    beside: rival('idleStart', 'far'),
  })),
  {
    name: 'From one job of a group to the next, ms',
    ours: ['node', 'groupGap', 'far'],
  },
  ...['step', 'call'].map((kind) => ({
    name: `A workflow's ${kind}, ms`,
    ours: ['workflows', 'timeOf', 'far', kind],
    beside: dbos('timeOf', 'far', kind),
  })),
  {
    name: '500 queued edits of one note over a 100 ms link, edits/s',
    ours: ['replay', 'tidework'],
    beside: { name: "Workbox's replay", call: ['replay', 'workbox'] },
    trials: 1,
  },
];

/** Jobs that are five times as long, since two cores could not otherwise hold eight workers and their server. */
const fleetOf = (workers, kind) => ['network', 'fleet', workers, 10, 5 * JOB_LENGTH, kind];

const scale = [
  ...Object.entries({ plain: 'plain jobs', groups: '200 groups', keys: 'a limit by 200 keys' }).flatMap(
    ([kind, what]) => [
      {
        name: `8 workers, ${what}, jobs/s`,
        ours: fleetOf(8, kind),
        beside: { name: 'one', call: fleetOf(1, kind) },
        pick: 'rate',
      },
      { name: `8 workers, ${what}, ms of the server's CPU a job`, ours: fleetOf(8, kind), pick: 'serverCpu' },
    ],
  ),
  ...Object.entries({ rate: 'jobs/s', serverCpu: "ms of the server's CPU a job" }).map(([pick, unit]) => ({
    name: `4 workers of 100 slots, which fill the cores, ${unit}`,
    ours: ['network', 'fleet', 4, 100, JOB_LENGTH],
    pick,
    trials: 1,
  })),
  ...Object.entries({
    connections: 'connections',
    idleCpu: "ms of the server's CPU a second",
    wakeCpu: "ms of the server's CPU when a job wakes it",
  }).map(([pick, unit]) => ({
    name: `Each of 50 idle workers, ${unit}`,
    ours: ['network', 'idleFleet', 50],
    pick,
    trials: 1,
  })),
];

const loopback = [
  { name: 'SQLite drain, jobs/s', ours: ['node', 'drain', 'sqlite'], beside: plainjob('drain') },
  {
    name: 'SQLite drain on threads, jobs/s',
    ours: ['node', 'drainOnThreads', 'sqlite'],
    beside: { name: 'in one thread', call: ['node', 'drain', 'sqlite'] },
  },
  {
    name: 'SQLite, one awaited enqueue at a time, jobs/s',
    ours: ['node', 'enqueue', 'sqlite'],
    beside: plainjob('enqueue'),
  },
  {
    name: 'SQLite, 100 callers enqueueing, jobs/s',
    ours: ['node', 'enqueueTogether', 'sqlite'],
    beside: plainjob('enqueueTogether'),
  },
  { name: 'SQLite bulk enqueue, jobs/s', ours: ['node', 'bulk', 'sqlite'], beside: plainjob('bulk') },
  { name: 'SQLite idle start, ms', ours: ['node', 'idleStart', 'sqlite'] },
  { name: 'PostgreSQL drain, jobs/s', ours: ['node', 'drain', 'postgres'], beside: graphile('drain') },
  {
    name: 'PostgreSQL drain, jobs/s',
    ours: ['node', 'drain', 'postgres'],
    beside: bullmq('drain'),
  },
  { name: 'PostgreSQL bulk enqueue, jobs/s', ours: ['node', 'bulk', 'postgres'], beside: graphile('bulk') },
  {
    name: 'PostgreSQL, one awaited enqueue at a time, jobs/s',
    ours: ['node', 'enqueue', 'postgres'],
    beside: graphile('enqueue'),
  },
  {
    name: 'PostgreSQL idle start, ms',
    ours: ['node', 'idleStart', 'postgres'],
    beside: graphile('idleStart'),
  },
  {
    name: 'IndexedDB drain in Web Workers, jobs/s',
    ours: ['browser', 'drain'],
    beside: { name: 'workbox-background-sync', call: ['workbox', 'drain'] },
  },
  {
    name: 'PostgreSQL, one workflow of 1,000 steps, steps/s',
    ours: ['workflows', 'steps', '1', '1000'],
    beside: dbos('steps', '1', '1000'),
  },
  {
    name: 'PostgreSQL, 200 workflows of 5 steps, steps/s',
    ours: ['workflows', 'steps', '200', '5'],
    beside: dbos('steps', '200', '5'),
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
  },
  { name: 'Files drain, jobs/s', ours: ['node', 'drain', 'file'] },
  { name: 'Files, one awaited enqueue at a time, jobs/s', ours: ['node', 'enqueue', 'file'] },
  { name: 'Files bulk enqueue, jobs/s', ours: ['node', 'bulk', 'file'] },
];

function growthOf(store, size, ours, usual) {
  const beside = { name: 'a tenth as many', call: usual };
  return [
    { name: `${store} drain with a backlog of ${size}, jobs/s`, ours, pick: 'withBacklog', beside },
    { name: `${store} drain with ${size} finished, jobs/s`, ours, pick: 'withFinished', beside },
    { name: `${store}, a page of a list of ${size}, ms`, ours, pick: 'list' },
    { name: `${store}, counts of ${size}, ms`, ours, pick: 'counts' },
  ];
}

const growth = [
  ...['SQLite', 'PostgreSQL'].flatMap((store) => {
    const scheme = store === 'SQLite' ? 'sqlite' : 'postgres';
    const ours = ['growth', 'million', scheme];
    return [
      ...growthOf(store, 'a million', ours, ['node', 'drain', scheme]),
      { name: `${store}, memory added over a million jobs, MB`, ours, pick: 'memoryGrowth' },
      { name: `${store}, an idle worker, % of a core`, ours: ['node', 'idleLoad', scheme] },
    ];
  }),
  ...growthOf('IndexedDB', '100,000', ['browser', 'growth'], ['browser', 'drain']),
].map((row) => ({ ...row, trials: 1 }));

const STORES = Object.entries({ SQLite: 'sqlite', PostgreSQL: 'postgres' });

const output = [
  { name: 'SQLite, chunks/s from one job', ours: ['output', 'flatOut'], pick: 'rate' },
  { name: 'SQLite, bytes written for each byte of output', ours: ['output', 'flatOut'], pick: 'written' },
  { name: 'SQLite, the same at 20,000 chunks/s', ours: ['output', 'paced'], pick: 'written', trials: 1 },
  ...STORES.flatMap(([store, scheme]) =>
    Object.entries({ usual: 'median', worst: '95th percentile' }).map(([pick, what]) => ({
      name: `${store}, from \`emit\` to a subscriber in another process, ${what} in ms`,
      ours: ['output', 'delay', scheme],
      pick,
    })),
  ),
];

const control = STORES.flatMap(([store, scheme]) => [
  ...[
    ['emptyJobs', 'that does nothing, µs'],
    ...(scheme === 'sqlite' ? [['sleepingJobs', 'of 12 ms, µs of CPU']] : []),
  ].map(([trial, what]) => ({
    name: `${store}, a fair job ${what}`,
    ours: ['control', trial, scheme, 'fair'],
    beside: { name: 'a plain one', call: ['control', trial, scheme, 'plain'] },
  })),
  ...Object.entries({
    cancel: 'cancel by filter, jobs/s',
    retry: 'retry by filter, jobs/s',
    delete: 'delete by filter, jobs/s',
    longestWait: "another job's longest time meanwhile, ms",
  }).map(([pick, what]) => ({ name: `${store}, ${what}`, ours: ['control', 'byFilter', scheme], pick, trials: 1 })),
]);

const features = [
  ...[
    ['queues', 500, 1],
    ['task names', 1, 500],
  ].map(([what, queues, names]) => ({
    name: `SQLite, 2,000 jobs of 12 ms over 500 ${what}, ms of CPU`,
    ours: ['node', 'spreadCost', queues, names],
    beside: { name: 'over one', call: ['node', 'spreadCost', 1, 1] },
  })),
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
  })),
  {
    name: 'Workflow on SQLite, a map of 100,000, items/s',
    ours: ['workflows', 'map', '100000'],
    beside: { name: 'a map of 10,000', call: ['workflows', 'map', '10000'] },
  },
  {
    name: 'Workflow on SQLite, timers added by 10,000 sleeping runs',
    ours: ['workflows', 'sleepers', 'timers'],
    trials: 1,
  },
  {
    name: 'Workflow on SQLite, heap added by each sleeping run, bytes',
    ours: ['workflows', 'sleepers', 'heap'],
    trials: 1,
  },
  ...['folder', 'SQLite'].map((place) => ({
    name: `A 1 GB artifact in and out (${place}), peak memory in MB`,
    ours: ['artifacts', 'peakMemory', place],
    trials: 1,
  })),
  { name: 'Discovery in 5,000 files, 500 of them with tasks, ms', ours: ['cli', 'discover', '10'] },
  { name: 'Discovery in 5,000 files, all with tasks, ms', ours: ['cli', 'discover', '1'] },
  {
    name: 'Dashboard, the next page of 100,000 jobs on SQLite, ms',
    ours: ['dashboard', 'turnPage', '100000'],
    beside: { name: 'of 2,000', call: ['dashboard', 'turnPage', '2000'] },
  },
  { name: "IndexedDB, a closed tab's job resumes, ms", ours: ['browser', 'afterClose'] },
  { name: "IndexedDB, a reloaded tab's job resumes, ms", ours: ['browser', 'afterReload'] },
  { name: 'IndexedDB, an online job starts on reconnecting, ms', ours: ['browser', 'afterReconnect'] },
];

export const comparisons = Object.entries({ network, scale, loopback, growth, output, control, features }).flatMap(
  ([group, rows]) => rows.map((row) => ({ ...row, group })),
);

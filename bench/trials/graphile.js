import { Logger, makeWorkerUtils, run } from 'graphile-worker';
import { withPostgres } from '../apps.js';
import { inputsFor, joinFleet, measureFleet, shapeOf } from '../fleet.js';
import { withLinkTo } from '../link.js';
import { LATENCY } from '../settings.js';
import * as workload from '../workload.js';

const { BACKLOG, countdown, expectCount, inputs, perSecond } = workload;
const logger = new Logger(() => () => {});

/** The settings of its own performance page. */
const BATCHED = {
  concurrentJobs: 24,
  maxPoolSize: 25,
  localQueue: { size: 500 },
  completeJobBatchDelay: 0,
  failJobBatchDelay: 0,
};

const start = (connectionString, taskList, worker) =>
  run({ taskList, logger, noHandleSignals: true, preset: { worker: { connectionString, ...worker } } });

async function withUtils(connectionString, use) {
  const utils = await makeWorkerUtils({ connectionString, logger });
  await utils.migrate();
  return use(utils, connectionString).finally(() => utils.release());
}

const withQueue = (use, where) => withPostgres((url) => withUtils(url, use), where);

const query = (utils, sql) => utils.withPgClient((client) => client.query(sql));

const stored = async (utils) => Number((await query(utils, 'SELECT count(*) FROM graphile_worker.jobs')).rows[0].count);

const specs = () => inputs(BACKLOG).map((payload) => ({ identifier: 'noop', payload }));

export const drain = () =>
  withQueue(async (utils, url) => {
    await utils.addJobs(specs());
    // Without statistics on the new rows, its claims may get a poor plan.
    await query(utils, 'VACUUM ANALYZE');
    const [noop, done] = countdown(BACKLOG);
    let runner;
    const figure = await perSecond(BACKLOG, async () => {
      runner = await start(url, { noop }, BATCHED);
      await done;
    });
    await runner.stop();
    expectCount(await stored(utils), 0);
    return figure;
  });

export const bulk = () =>
  withQueue(async (utils) => {
    const all = specs();
    const figure = await perSecond(BACKLOG, () => utils.addJobs(all));
    expectCount(await stored(utils), BACKLOG);
    return figure;
  });

export const enqueue = () => withQueue((utils) => workload.oneByOne((input) => utils.addJob('noop', input)));

/** Batching only adds to the wait of a lone job, so this has none. */
export const idleStart = (_, where) =>
  withQueue(async (_, url) => {
    let runner;
    const figure = await workload.idleStartTime(['graphile', 'ping', url], async (ping) => {
      runner = await start(url, { ping });
    });
    await runner.stop();
    return figure;
  }, where);

export const ping = (_, url) => withUtils(url, (utils) => workload.sendPings((input) => utils.addJob('ping', input)));

export const enqueueTime = (_, where) =>
  withQueue((utils) => workload.usualCall((input) => utils.addJob('noop', input)), where);

/** A named queue is its form of a group. */
export const fleet = (_, ...words) =>
  withQueue(async (utils, url) => {
    const shape = shapeOf(words);
    const queueOf = ({ key }) => (shape.kind === 'groups' ? key : undefined);
    await utils.addJobs(
      inputsFor(shape).map((payload) => ({ identifier: 'nap', payload, queueName: queueOf(payload) })),
    );
    await query(utils, 'VACUUM ANALYZE');
    return withLinkTo(url, LATENCY, (far) => measureFleet(shape, ['graphile', 'work', far, ...words]));
  });

/** A local queue would take several jobs of one named queue, and run them at once. */
export function work(_, url, ...words) {
  const shape = shapeOf(words);
  const batching = shape.kind === 'groups' ? {} : { ...BATCHED, localQueue: { size: 100 } };
  return joinFleet(shape, (nap) =>
    start(url, { nap }, { ...batching, concurrentJobs: shape.slots, maxPoolSize: shape.slots + 1 }),
  );
}

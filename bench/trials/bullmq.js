import { Queue, Worker } from 'bullmq';
import { startRedis } from '../../scripts/servers.js';
import { inputsFor, joinFleet, measureFleet, shapeOf } from '../fleet.js';
import { withLink } from '../link.js';
import { LATENCY } from '../settings.js';
import {
  BACKLOG,
  countdown,
  expectCount,
  idleStartTime,
  inputs,
  perSecond,
  sendPings,
  usualCall,
} from '../workload.js';

const BATCH = 1000;

export async function drain() {
  const { connection, stop } = await startRedis();
  const queue = new Queue('jobs', { connection });
  const jobs = inputs(BACKLOG).map((data) => ({ name: 'noop', data }));
  while (jobs.length > 0) await queue.addBulk(jobs.splice(0, BATCH));

  const [tick, done] = countdown(BACKLOG);
  const worker = new Worker('jobs', async ({ data }) => data.n, { connection, concurrency: 100, autorun: false });
  worker.on('completed', tick);
  const figure = await perSecond(BACKLOG, () => Promise.race([worker.run(), done]));
  expectCount(await queue.getCompletedCount(), BACKLOG);
  await Promise.all([worker.close(), queue.close()]);
  await stop();
  return figure;
}

const at = (port) => ({ connection: { host: '127.0.0.1', port: Number(port) } });

async function withQueue(port, use) {
  const queue = new Queue('jobs', at(port));
  return use(queue).finally(() => queue.close());
}

/** Calls `use` with the port of a server across the link, and the server's own. */
async function withFarRedis(use) {
  const { connection, stop } = await startRedis();
  return withLink(connection.port, LATENCY, (port) => use(port, connection.port)).finally(stop);
}

export const enqueueTime = () =>
  withFarRedis((port) => withQueue(port, (queue) => usualCall((data) => queue.add('noop', data))));

export const idleStart = () =>
  withFarRedis(async (port) => {
    let worker;
    const figure = await idleStartTime(['bullmq', 'ping', port], (handler) => {
      worker = new Worker('jobs', async ({ data }) => handler(data), at(port));
    });
    await worker.close();
    return figure;
  });

export const ping = (_, port) => withQueue(port, (queue) => sendPings((data) => queue.add('ping', data)));

export const fleet = (_, ...words) =>
  withFarRedis(async (port, own) => {
    const shape = shapeOf(words);
    await withQueue(own, (queue) => queue.addBulk(inputsFor(shape).map((data) => ({ name: 'nap', data }))));
    return measureFleet(shape, ['bullmq', 'work', port, ...words]);
  });

export function work(_, port, ...words) {
  const shape = shapeOf(words);
  return joinFleet(shape, (nap) => new Worker('jobs', nap, { ...at(port), concurrency: shape.slots }));
}

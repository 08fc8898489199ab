import { Queue, Worker } from 'bullmq';
import { startRedis } from '../../scripts/servers.js';
import { BACKLOG, countdown, expectCount, inputs, perSecond } from '../workload.js';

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

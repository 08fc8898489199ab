// plainjob sets WAL and synchronous = NORMAL itself, which is Tidework's default durability.
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { better, defineQueue, defineWorker, JobStatus } from 'plainjob';
import { BACKLOG, expectCount, inputs, oneByOne, perSecond, SHARED, SINGLES, together } from '../workload.js';

const logger = { error: console.error, warn() {}, info() {}, debug() {} };

async function withQueue(folder, [count, status], measure) {
  const queue = defineQueue({ connection: better(new Database(join(folder, 'jobs'))), logger });
  const figure = await measure(queue);
  expectCount(queue.countJobs({ status }), count);
  queue.close();
  return figure;
}

export function drain(folder) {
  return withQueue(folder, [BACKLOG, JobStatus.Done], async (queue) => {
    queue.addMany('noop', inputs(BACKLOG));
    let left = BACKLOG;
    let worker;
    const run = (done) => {
      const onCompleted = () => --left === 0 && done();
      worker = defineWorker('noop', (job) => JSON.parse(job.data).n, { queue, logger, onCompleted });
      worker.start();
    };
    const figure = await perSecond(BACKLOG, () => new Promise(run));
    await worker.stop();
    return figure;
  });
}

export const enqueue = (folder) =>
  withQueue(folder, [SINGLES, JobStatus.Pending], (queue) => oneByOne((input) => queue.add('noop', input)));

export const enqueueTogether = (folder) =>
  withQueue(folder, [SHARED, JobStatus.Pending], (queue) => together((input) => queue.add('noop', input)));

export function bulk(folder) {
  const all = inputs(BACKLOG);
  return withQueue(folder, [BACKLOG, JobStatus.Pending], (queue) =>
    perSecond(BACKLOG, () => queue.addMany('noop', all)),
  );
}

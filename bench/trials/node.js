import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from '../../dist/adapters/node/index.js';
import { task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { churn, compute, noop } from '../tasks.js';
import * as workload from '../workload.js';

const { BACKLOG, expectCount, inputs, millisecondsOf, perSecond } = workload;
const module = new URL('../tasks.js', import.meta.url);

/** Gives what `measure` gives, once the store shows `count` jobs in `state`. */
const checked = (folder, scheme, [count, state], measure) =>
  withApp(folder, scheme, async (app) => {
    const figure = await measure(app);
    expectCount((await app.jobs.counts())[state], count);
    return figure;
  });

const drainWith = (options) => (folder, scheme) =>
  checked(folder, scheme, [BACKLOG, 'succeeded'], async (app) => {
    await noop.map(inputs(BACKLOG));
    expectCount(await app.queues.size(), BACKLOG);
    return perSecond(BACKLOG, async () => (await app.work(options)).drain());
  });

export const drain = drainWith({ tasks: [noop] });

export const drainOnThreads = drainWith({ module });

export const enqueue = (folder, scheme) =>
  checked(folder, scheme, [workload.SINGLES, 'queued'], () => workload.oneByOne((input) => noop.delay(input)));

export const enqueueTime = (folder, scheme) =>
  checked(folder, scheme, [workload.IN_A_ROW, 'queued'], () => workload.usualCall((input) => noop.delay(input)));

export const groupGap = (folder, scheme) =>
  withApp(folder, scheme, (app) =>
    workload.gapInGroup(async (handler, all) => {
      await app.map('next', all, { group: 'one' });
      await app.work({ tasks: [task({ name: 'next' }, handler)] });
    }),
  );

/** The jobs are too slow to be claimed far ahead, so there are many claims. */
export const spreadCost = (folder, queues, names) =>
  checked(folder, 'sqlite', [2000, 'succeeded'], async (app) => {
    const tasks = inputs(Number(names)).map(({ n }) => task({ name: `task-${n}` }, () => sleep(12)));
    await Promise.all(inputs(2000).map(({ n }) => app.delay(tasks[n % names], n, { queue: `queue-${n % queues}` })));
    const before = process.cpuUsage();
    await (await app.work({ tasks })).drain();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });

export const enqueueTogether = (folder, scheme) =>
  checked(folder, scheme, [workload.SHARED, 'queued'], () => workload.together((input) => noop.delay(input)));

export function bulk(folder, scheme) {
  const all = inputs(BACKLOG);
  return checked(folder, scheme, [BACKLOG, 'queued'], () => perSecond(BACKLOG, () => noop.map(all)));
}

/** The blocked jobs are older, and the worker meets them for the first time. */
export function drainBesideBlocked(folder, scheme, kind) {
  const concurrency = kind === 'limit' ? 1 : { limit: 1, by: 'text' };
  const blocked = task({ name: 'blocked', concurrency }, (_, { signal }) => once(signal, 'abort'));
  return checked(folder, scheme, [BACKLOG, 'succeeded'], async (app) => {
    await blocked.map(inputs(BACKLOG));
    const last = (await noop.map(inputs(BACKLOG))).at(-1);
    return perSecond(BACKLOG, () => app.work({ tasks: [blocked, noop] }).then(() => last.result()));
  });
}

export async function cpuBound(folder, threads) {
  const [count, sample] = [100, 2e7];
  churn(sample);
  const rounds = Math.round((sample * 50) / (await millisecondsOf(() => churn(sample))));
  return checked(folder, 'sqlite', [count, 'succeeded'], async (app) => {
    const worker = await app.work({ module, threads: Number(threads) });
    return perSecond(count, () => compute.map(Array(count).fill(rounds)).then(() => worker.drain()));
  });
}

export const idleStart = (folder, scheme) =>
  withApp(folder, scheme, (app, store) =>
    workload.idleStartTime(['node', 'ping', store], (handler) =>
      app.work({ tasks: [task({ name: 'ping' }, handler)] }),
    ),
  );

export async function ping(_, store) {
  const app = await createApp({ store });
  await workload.sendPings((input) => app.delay('ping', input));
  await app.close();
}

/** The percentage of one core that the worker's process takes, once V8 has tidied up after the start. */
export const idleLoad = (folder, scheme) =>
  withApp(folder, scheme, async (app) => {
    await app.work({ module });
    await sleep(20_000);
    const before = process.cpuUsage();
    const elapsed = await millisecondsOf(() => sleep(10_000));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 10 / elapsed;
  });

import { setTimeout as sleep } from 'node:timers/promises';
import { task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { noop } from '../tasks.js';
import { BACKLOG, expectCount, inputs, millisecondsOf, perSecond } from '../workload.js';

const TENANTS = 10_000;
const EACH = 5;

/** Runs every tenant's jobs, and gives the microseconds for each that `measure` counts. `kind` is `fair` or `plain`. */
const amongTenants = (handler, concurrency, measure) => (folder, scheme, kind) =>
  withApp(folder, scheme, async (app) => {
    const work = task({ name: 'work', ...(kind === 'fair' && { fair: { by: '$subject' } }) }, handler);
    await Promise.all(inputs(TENANTS).map(({ n }) => work.map(inputs(EACH), { subject: `tenant-${n}` })));
    const spent = await measure(async () => (await app.work({ tasks: [work], concurrency })).drain());
    expectCount((await app.jobs.counts()).succeeded, TENANTS * EACH);
    return (1000 * spent) / (TENANTS * EACH);
  });

async function cpuTimeOf(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

export const emptyJobs = amongTenants(({ n }) => n, undefined, millisecondsOf);

export const sleepingJobs = amongTenants(() => sleep(12), 100, cpuTimeOf);

/** Cancels, retries and deletes a backlog, beside a worker whose own jobs keep coming. */
export const byFilter = (folder, scheme) =>
  withApp(folder, scheme, async (app) => {
    await app.map('unserved', inputs(BACKLOG));
    await app.work({ tasks: [noop] });
    const figures = { longestWait: 0 };
    for (const verb of ['cancel', 'retry', 'delete']) {
      const change = async () => expectCount(await app.jobs[verb]({ task: 'unserved' }), BACKLOG);
      const changing = perSecond(BACKLOG, change).then((rate) => Object.assign(figures, { [verb]: rate }));
      while (!figures[verb]) {
        const startedAt = performance.now();
        await (await noop.delay({ n: 0 })).result();
        figures.longestWait = Math.max(figures.longestWait, performance.now() - startedAt);
        await Promise.race([sleep(50), changing]);
      }
    }
    return figures;
  });

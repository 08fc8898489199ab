import { setTimeout as sleep } from 'node:timers/promises';
import { task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { noop } from '../tasks.js';
import { BACKLOG, expectCount, inputs, perSecond } from '../workload.js';

const TENANTS = 10_000;
const EACH = 5;

/** `kind` is `fair` or `plain`. The time includes that in which the worker gives each job its turn. */
export const tenants = (folder, scheme, kind) =>
  withApp(folder, scheme, async (app) => {
    const work = task({ name: 'work', ...(kind === 'fair' && { fair: { by: '$subject' } }) }, ({ n }) => n);
    await Promise.all(inputs(TENANTS).map(({ n }) => work.map(inputs(EACH), { subject: `tenant-${n}` })));
    const rate = await perSecond(TENANTS * EACH, async () => (await app.work({ tasks: [work] })).drain());
    expectCount((await app.jobs.counts()).succeeded, TENANTS * EACH);
    return 1e6 / rate;
  });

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

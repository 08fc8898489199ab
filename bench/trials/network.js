// PostgreSQL across a link, with jobs that take time.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createApp } from '../../dist/adapters/node/index.js';
import { task } from '../../dist/core/index.js';
import { withPostgres } from '../apps.js';
import { inputsFor, joinFleet, measureFleet, shapeOf } from '../fleet.js';
import { withLinkTo } from '../link.js';
import { LATENCY } from '../settings.js';
import { noop } from '../tasks.js';
import { millisecondsOf } from '../workload.js';

const napWith = (kind, handler) =>
  task({ name: 'nap', concurrency: kind === 'keys' ? { limit: 2, by: 'key' } : undefined }, handler);

/** Calls `use` with a function that gives, from Linux, the milliseconds of CPU that the server's processes have used. */
async function withServerMeter(url, use) {
  const client = new pg.Client(url);
  await client.connect();
  const fieldsOf = (pid) => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  const postmaster = fieldsOf(client.processID)[1];
  function cpuTime() {
    const children = readFileSync(`/proc/${postmaster}/task/${postmaster}/children`, 'utf8').trim().split(' ');
    const ticksOf = (pid) => fieldsOf(pid).slice(11, 15).map(Number);
    return 10 * [postmaster, ...children].flatMap(ticksOf).reduce((sum, ticks) => sum + ticks);
  }
  return use(cpuTime, client).finally(() => client.end());
}

export const fleet = (_, ...words) =>
  withPostgres(async (url) => {
    const shape = shapeOf(words);
    const app = await createApp({ store: url });
    const nap = napWith(shape.kind, () => {});
    await Promise.all(
      inputsFor(shape).map((input) => nap.delay(input, shape.kind === 'groups' ? { group: input.key } : {})),
    );
    await app.close();
    return withServerMeter(url, async (cpuTime) => {
      let serverLoad;
      async function during(window) {
        const before = cpuTime();
        const elapsed = await millisecondsOf(window);
        serverLoad = (cpuTime() - before) / elapsed;
      }
      const figures = await withLinkTo(url, LATENCY, (far) =>
        measureFleet(shape, ['network', 'work', far, ...words], during),
      );
      return { ...figures, serverCpu: (1000 * serverLoad) / figures.rate };
    });
  });

export async function work(_, store, ...words) {
  const shape = shapeOf(words);
  const app = await createApp({ store });
  await joinFleet(shape, (handler) => app.work({ tasks: [napWith(shape.kind, handler)], concurrency: shape.slots }));
}

/** What a number of idle workers ask of the server: by themselves, and for each job that wakes them all. */
export const idleFleet = (_, count) =>
  withPostgres((store) =>
    withServerMeter(store, async (cpuTime, client) => {
      const [SECONDS, JOBS] = [5, 20];
      const apps = [];
      while (apps.length < count) apps.push(await createApp({ store }));
      await Promise.all(apps.map((app) => app.work({ tasks: [noop] })));
      // Connections that were opened for the start close after ten seconds.
      await sleep(12_000);
      async function cpuDuring(work) {
        const before = cpuTime();
        await Promise.all([work(), sleep(SECONDS * 1000)]);
        return cpuTime() - before;
      }
      const idle = await cpuDuring(() => {});
      const { rowCount } = await client.query("SELECT FROM pg_stat_activity WHERE application_name = 'tidework'");
      const woken = await cpuDuring(async () => {
        for (let n = 0; n < JOBS; n++) await Promise.all([apps[0].delay(noop, { n }), sleep((SECONDS * 1000) / JOBS)]);
      });
      await Promise.all(apps.map((app) => app.close()));
      return { connections: rowCount / count, idleCpu: idle / SECONDS / count, wakeCpu: (woken - idle) / JOBS / count };
    }),
  );

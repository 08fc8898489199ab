import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { BACKLOG, expectCount, inputs, usualTime } from '../workload.js';

const STRETCHES = 11;

function heapInMegabytes() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1e6;
}

/** Drains eleven backlogs in one go, beside a job that never ends. The first has a million behind it, the last before it. */
export const million = (folder, scheme) =>
  withApp(folder, scheme, async (app) => {
    const stretches = [];
    let [ran, since] = [0];
    const noop = task({ name: 'noop' }, ({ n }) => {
      if (++ran % BACKLOG === 0) {
        stretches.push({ rate: (BACKLOG / (performance.now() - since)) * 1000, heap: heapInMegabytes() });
        since = performance.now();
      }
      return n;
    });
    const long = task({ name: 'long' }, (_, { signal }) => once(signal, 'abort'));
    await long.delay();
    let last;
    for (let made = 0; made < STRETCHES; made++) last = (await noop.map(inputs(BACKLOG))).at(-1);
    since = performance.now();
    await app.work({ tasks: [noop, long] });
    await last.result();
    expectCount(stretches.length, STRETCHES);
    return {
      withBacklog: stretches[0].rate,
      withFinished: stretches.at(-1).rate,
      memoryGrowth: stretches.at(-1).heap - stretches[0].heap,
      list: await usualTime(() => app.jobs.list({ state: 'succeeded' })),
      counts: await usualTime(() => app.jobs.counts()),
    };
  });

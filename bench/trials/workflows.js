import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { eager, task } from '../../dist/core/index.js';
import { withApp } from '../apps.js';
import { expectCount, IN_A_ROW, median, now, perSecond, stepsPerSecond, usualGap } from '../workload.js';

const noop = task({ name: 'noop' }, (n) => n);
const stamp = task({ name: 'stamp' }, now);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

const withWorker = (folder, tasks, measure, { scheme = 'sqlite', concurrency } = {}) =>
  withApp(folder, scheme, async (app) => measure(app, await app.work({ tasks, concurrency })));

export function steps(folder, runs, length, concurrency) {
  const counter = eager({ name: 'counter' }, async (count, ctx) => {
    let total = 0;
    for (let n = 0; n < count; n++) total += await ctx.step('one', () => 1);
    return total;
  });
  const run = async (count) => (await counter.delay(count)).result();
  return withWorker(folder, [counter], () => stepsPerSecond(runs, length, run), {
    scheme: 'postgres',
    concurrency: concurrency && Number(concurrency),
  });
}

export function timeOf(folder, scheme, kind) {
  const timed = eager({ name: 'timed' }, async (_, ctx) => {
    const times = [];
    for (const _ of upTo(IN_A_ROW)) times.push(await (kind === 'step' ? ctx.step('stamp', now) : ctx.call(stamp)));
    return usualGap(times);
  });
  return withWorker(folder, [timed, stamp], async () => (await timed.delay()).result(), { scheme });
}

/** The median microseconds of the 51 steps or calls around the `nth` of one run, in a process that is warmed up. */
export function costAt(folder, kind, nth) {
  const times = [];
  const long = eager({ name: 'long' }, async (count, ctx) => {
    for (let n = 0; n < count; n++) {
      times[n] = performance.now();
      await (kind === 'step' ? ctx.step('noop', () => n) : ctx.call(noop, n));
    }
  });
  return withWorker(folder, [long, noop], async () => {
    for (const count of [2000, Number(nth) + 27]) await (await long.delay(count)).result();
    const costs = upTo(51).map((n) => times[nth - 24 + n] - times[nth - 25 + n]);
    return median(costs) * 1000;
  });
}

export function map(folder, count) {
  const wide = eager({ name: 'wide' }, async (items, ctx) => (await ctx.map(noop, items)).length);
  return withWorker(folder, [wide, noop], () =>
    perSecond(Number(count), async () =>
      expectCount(await (await wide.delay(upTo(Number(count)))).result(), Number(count)),
    ),
  );
}

/** What 10,000 more sleeping runs add, once the cache of instances is full: bytes of heap each, or timers in all. */
export function sleepers(folder, what) {
  setFlagsFromString('--expose-gc');
  const sleeper = eager({ name: 'sleeper' }, (_, ctx) => ctx.sleep('1d'));
  return withWorker(folder, [sleeper], async (app, worker) => {
    async function levelWith(more) {
      await sleeper.map(upTo(more));
      await worker.drain();
      runInNewContext('gc')();
      const timers = process.getActiveResourcesInfo().filter((resource) => resource === 'Timeout').length;
      return what === 'timers' ? timers : process.memoryUsage().heapUsed / 10_000;
    }
    const [before, after] = [await levelWith(2000), await levelWith(10_000)];
    expectCount((await app.jobs.counts()).waiting, 12_000);
    return after - before;
  });
}

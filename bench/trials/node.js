import { once } from 'node:events';
import { join } from 'node:path';
import { createApp } from '../../dist/adapters/node/index.js';
import { task } from '../../dist/core/index.js';
import { startPostgres } from '../../scripts/servers.js';
import * as tasks from '../tasks.js';
import { BACKLOG, expectCount, inputs, perSecond, SINGLES } from '../workload.js';

/** Gives what `measure` gives, once the store shows `count` jobs in `state`. */
async function withApp(folder, scheme, [count, state], measure) {
  const server = scheme === 'postgres' ? await startPostgres() : undefined;
  const app = await createApp({ store: server?.url ?? `${scheme}:${join(folder, 'jobs')}` });
  const figure = await measure(app);
  expectCount((await app.jobs.counts())[state], count);
  await app.close({ grace: 0 });
  await server?.stop();
  return figure;
}

const drainWith =
  (options) =>
  (folder, scheme, size = BACKLOG) => {
    const count = Number(size);
    return withApp(folder, scheme, [count, 'succeeded'], async (app) => {
      await tasks.noop.map(inputs(count));
      expectCount(await app.queues.size(), count);
      return perSecond(count, async () => (await app.work(options)).drain());
    });
  };

export const drain = drainWith({ tasks });

export const drainOnThreads = drainWith({ module: new URL('../tasks.js', import.meta.url) });

export function enqueue(folder, scheme) {
  const all = inputs(SINGLES);
  return withApp(folder, scheme, [SINGLES, 'queued'], () =>
    perSecond(SINGLES, async () => {
      for (const input of all) await tasks.noop.delay(input);
    }),
  );
}

export function bulk(folder, scheme) {
  const all = inputs(BACKLOG);
  return withApp(folder, scheme, [BACKLOG, 'queued'], () => perSecond(BACKLOG, () => tasks.noop.map(all)));
}

/** The blocked jobs are older, and the worker meets them for the first time. */
export function drainBesideBlocked(folder, scheme, kind) {
  const concurrency = kind === 'limit' ? 1 : { limit: 1, by: 'text' };
  const blocked = task({ name: 'blocked', concurrency }, (_, { signal }) => once(signal, 'abort'));
  return withApp(folder, scheme, [BACKLOG, 'succeeded'], async (app) => {
    await blocked.map(inputs(100_000));
    const last = (await tasks.noop.map(inputs(BACKLOG))).at(-1);
    return perSecond(BACKLOG, () => app.work({ tasks: [blocked, tasks.noop] }).then(() => last.result()));
  });
}

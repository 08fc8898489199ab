// The first release, built from this repository's history, works beside today's code as in a rolling deploy.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { eager, task } from 'tidework';
import { connect as connectTo, forward } from 'tidework/client';
import { createApp } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { expect, test } from 'vitest';
import { opened } from '../support/closing.js';
import { newFolder, root } from '../support/folders.js';
import { connect, newUrlOn } from '../support/postgres.js';
import { collect, reaches, resultsOf, upTo } from '../support/waiting.js';

const FIRST_RELEASE = '2065676';

async function firstRelease() {
  const folder = newFolder();
  execFileSync('tar', ['-x', '-C', folder], {
    input: execFileSync('git', ['archive', FIRST_RELEASE, 'src', 'tsconfig.json'], { cwd: root, maxBuffer: 2 ** 26 }),
  });
  mkdirSync(join(folder, 'dist'));
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  const contents = `export { createApp, eager, task } from './src/core/index.ts';
    export { connect, forward } from './src/remote/client/index.ts';
    export { createHandler } from './src/remote/server/index.ts';
    export { postgresStore } from './src/adapters/postgres/index.ts';`;
  const outfile = join(folder, 'dist/release.mjs');
  await build({
    stdin: { contents, resolveDir: folder },
    outfile,
    bundle: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
  });
  const release = await import(pathToFileURL(outfile).href);
  return { ...release, open: (url) => opened(release.createApp, { store: release.postgresStore({ url }) }) };
}

test('its workers carry on while the store is migrated, and share groups, limits and counts with new ones', async () => {
  const [old, store] = [await firstRelease(), newUrlOn('postgres')];
  const [ran, running] = [upTo(20).map(() => []), upTo(3).map(() => 0)];
  const by = { old: 0, new: 0 };
  let most = 0;
  const noteWith = (define, release) =>
    define({ name: 'note', concurrency: { limit: 4, by: 'key' } }, async ({ n, key }) => {
      most = Math.max(most, ++running[key]);
      by[release]++;
      await sleep(12);
      ran[n % 20].push(n);
      running[key]--;
    });
  const enqueue = (app, numbers) =>
    Promise.all(numbers.map((n) => app.delay('note', { n, key: n % 3 }, { group: `${n % 20}` })));

  const released = await old.open(store);
  const events = collect(released.events$);
  await released.work({ tasks: [noteWith(old.task, 'old')], concurrency: 3 });
  await enqueue(released, upTo(400));
  const apps = [await opened(createApp, { store }), await opened(createApp, { store })];
  for (const app of apps) await app.work({ tasks: [noteWith(task, 'new')], concurrency: 3 });
  const before = by.old;
  const later = await enqueue(apps[0], upTo(800).slice(400));
  await resultsOf(later);

  expect(ran).toEqual(upTo(20).map((group) => upTo(40).map((turn) => turn * 20 + group)));
  expect([most <= 4, by.old > before, by.new > 0]).toEqual([true, true, true]);
  expect(events.values).toContainEqual(expect.objectContaining({ type: 'enqueued', id: later[0].id }));
  const schema = new URL(store).searchParams.get('schema');
  const { rows } = await (await connect()).query(`SELECT sum(total) FROM ${schema}.lane_totals`);
  expect([rows, await apps[1].jobs.counts()]).toEqual([[{ sum: '800' }], await released.jobs.counts()]);
});

test('its workers hand back a run whose large results they cannot read, and keep the logs of new ones', async () => {
  const [old, store] = [await firstRelease(), newUrlOn('postgres')];
  const flowWith = (define) =>
    define({ name: 'flow' }, async (_, ctx) => {
      ctx.log('x'.repeat(2000));
      const large = await ctx.step('large', () => 'x'.repeat(100_000));
      await ctx.waitFor('go');
      return large?.length;
    });
  const app = await opened(createApp, { store });
  const flow = flowWith(eager);
  const worker = await app.work({ tasks: [flow] });
  const job = await app.delay(flow);
  await reaches(job, 'waiting');
  await worker.stop();

  const released = await old.open(store);
  await released.work({ tasks: [flowWith(old.eager)] });
  await released.job(job.id).send('go');
  await reaches(job, 'scheduled');
  await released.close();
  await app.work({ tasks: [flow] });
  expect([await job.result(), (await job.get()).attempts.length, (await job.logs()).length]).toEqual([100_000, 1, 1]);
});

test.for(['outbox', 'server'])("its %s works with today's other side, in order and with a photo", async (side) => {
  const [old, today] = [await firstRelease(), { createApp, createHandler, connect: connectTo, forward, task }];
  const [onDevice, onServer] = side === 'outbox' ? [old, today] : [today, old];
  const ran = [];
  const tasks = [onServer.task({ name: 'edit' }, (input) => ran.push(input.size ?? input))];
  const server = await opened(onServer.createApp, { store: 'memory:' });
  await server.work({ tasks });
  const fetch = onServer.createHandler(server, { tasks, authorize: () => ({ subject: 'ada' }) });
  const outbox = onDevice.forward({ to: onDevice.connect({ url: 'https://sample.invalid', fetch }), tasks: ['edit'] });
  const device = await opened(onDevice.createApp, { store: 'memory:', plugins: [outbox] });
  await resultsOf(await device.map('edit', [...upTo(10), new Blob([new Uint8Array(3e6)]), 10], { group: 'g' }));
  expect(ran).toEqual([...upTo(10), 3e6, 10]);
});

test('its workers keep a hold that a new worker has made, and go on after its own retry()', async () => {
  const [old, store] = [await firstRelease(), newUrlOn('postgres')];
  const app = await opened(createApp, { store });
  const [bad, next] = await app.map('edit', [1, 2], { group: { name: 'g', onFailure: 'hold' } });
  const worker = await app.work({ tasks: [task({ name: 'edit' }, () => Promise.reject(new Error('refused')))] });
  await reaches(bad, 'failed');
  await worker.stop();
  const released = await old.open(store);
  await (await released.work({ tasks: [old.task({ name: 'edit' }, (n) => n)] })).drain();
  expect(await next.get()).toMatchObject({ state: 'queued', blockedBy: bad.id });
  await released.job(bad.id).retry();
  expect(await resultsOf([bad, next])).toEqual([1, 2]);
});

import { createApp, task } from 'tidework';
import { forward } from 'tidework/client';
import { artifacts } from 'tidework/data';
import { expect } from 'vitest';
import { valuesOf } from '../support/output.js';
import {
  agentWith,
  bulkyWith,
  CACHED,
  clientOf,
  echo,
  everyKind,
  FAIR,
  graph,
  HANG,
  PAUSING,
  sagaWith,
  teller,
} from './sample.js';

/** All that `fillSample` stored can be read, and all that it left unfinished can be run. */
export async function checkSample(app, version) {
  const hasAdditions = version >= 1.1;
  const get = (id) => app.job(id).get();
  const idsOf = async (filter) => (await app.jobs.list(filter)).jobs.map(({ id }) => id);
  const queued = `queued ${'é'.repeat(300)}`;
  expect(await app.jobs.counts()).toMatchObject({
    ...(hasAdditions
      ? { scheduled: 4, queued: 7, running: 2, waiting: 5, failed: 2 }
      : { scheduled: 2, queued: 2, running: 1, waiting: 3, failed: 1 }),
    cancelled: 1,
  });
  expect(await get('succeeded')).toMatchObject({
    state: 'succeeded',
    progress: 0.5,
    meta: { user: 7 },
    tags: ['tag é'],
  });
  expect([(await get('succeeded')).input, await app.job('succeeded').result()]).toEqual([everyKind(), everyKind()]);
  expect(await app.job('succeeded').logs()).toMatchObject([
    { level: 'warn', message: 'a line', data: { with: 'data' } },
  ]);
  expect(await (await app.job('child').result()).text()).toBe('text');
  expect([await idsOf({ tag: 'tag é' }), await idsOf({ parent: 'succeeded' })]).toEqual([['succeeded'], ['child']]);
  expect(await get('failed')).toMatchObject({ error: { name: 'RangeError', status: 416 }, attempts: { length: 2 } });
  expect(await get('scheduled')).toMatchObject({ state: 'scheduled', runAt: Date.UTC(2999, 0) });
  expect(await get(queued)).toMatchObject({ state: 'queued', priority: 5 });
  expect(await app.queues.list()).toContainEqual(expect.objectContaining({ name: 'paused é', paused: true }));

  await app.work({
    tasks: [echo, graph, sagaWith('now'), task(HANG, (_, ctx) => ctx.checkpoint.read()), task(CACHED, () => 'now')],
  });
  expect(await (await app.delay('cached', { b: [2n], a: 1 })).result()).toBe('computed then');
  expect((await app.delay(echo, 0, { unique: 'key' })).id).toBe('scheduled');
  expect(await app.schedules.list()).toMatchObject([
    { id: 'weekly', input: 6, cron: '0 9 * * mon', timezone: 'Europe/Paris' },
  ]);
  await app.queues.resume('paused é');
  for (const id of ['waiting', 'graph']) await app.job(id).send('go', 10);
  expect([await app.job('waiting').result(), await app.job('graph').result()]).toEqual([
    ['then', true, 8, undefined, 2, 10],
    [9, 10],
  ]);
  await app.job('cancelled').retry();
  expect(await Promise.all(['cancelled', queued, 'running', 'behind'].map((id) => app.job(id).result()))).toEqual([
    2, 4, 5, 7,
  ]);
  if (hasAdditions) await checkBulky(app);
  if (hasAdditions) await checkControls(app);
  await checkData(artifacts(app), await app.job('dataset').result());
  await checkRemoteParts(app);
}

async function checkBulky(app) {
  const job = app.job('bulky');
  expect((await job.logs()).map(({ message }) => message)).toEqual(['1'.repeat(1500), '2'.repeat(1500)]);
  await app.work({ tasks: [bulkyWith('n')] });
  await job.send('go', '!');
  expect(await job.result()).toBe('66000t!');
}

async function checkControls(app) {
  const ran = [];
  const noting = (options) => task(options, (input) => void ran.push(input));
  const worker = await app.work({ tasks: [teller, ...[FAIR, ...PAUSING].map(noting)], concurrency: 1 });
  const job = app.job('teller');
  await job.send('word', 'again', { id: 'first' });
  await job.send('word', 'now');
  expect(await valuesOf(job)).toEqual(['then', 'now']);
  expect(await (await app.delay(teller)).result()).toBe('told');
  const followUpsOf = async (parent) => (await app.jobs.list({ parent })).jobs;
  await expect.poll(() => followUpsOf('teller')).toMatchObject([{ input: { result: 'told' } }]);
  await expect.poll(() => followUpsOf('late')).toMatchObject([{ input: { input: 14, error: { code: 'EXPIRED' } } }]);

  expect(await app.job('held').get()).toMatchObject({ state: 'queued', blockedBy: 'holding' });
  await app.job('holding').delete();
  expect(await app.job('held').result()).toBe(16);

  for (const { name } of PAUSING) await app.delay(name, name);
  await expect.poll(() => ran).toContain('a1');
  await worker.drain();
  expect(ran.filter((input) => input !== 'a1')).toEqual(['b1', 'a2', 'a3']);
}

async function checkData(shelf, dataset) {
  expect(await shelf.collect({ grace: 0 })).toBe(0);
  expect(await shelf.list({ tag: 't' })).toMatchObject([{ name: 'file é', version: '1', metadata: { by: 1 } }]);
  expect(await (await shelf.load('file é')).text()).toBe('bytes');
  expect((await shelf.register('file é', new File(['more'], 'b.txt'))).version).toBe('2');
  expect(await (await shelf.load('value', 'v1')).table.rows()).toEqual([{ id: 2n ** 60n, tags: ['é', null] }]);
  expect(await dataset.rows()).toEqual([{ n: 13 }]);
}

async function checkRemoteParts(app) {
  expect((await clientOf(app, { subject: 'ada é' }).jobs.list()).jobs).toMatchObject([{ id: 'own', result: 11 }]);
  expect(await clientOf(app, { admin: true }).versions()).toMatchObject([{ tasks: [{ name: 'registered' }] }]);

  const deleted = [];
  await app.work({ tasks: [agentWith('made now', (handle) => deleted.push(handle))] });
  await app.job('agent').cancel();
  await expect.poll(() => deleted).toEqual(['made then']);

  const server = await createApp();
  await server.work({ tasks: [echo] });
  await app.plugins.add(forward({ to: clientOf(server, { subject: 'bob' }), tasks: ['echo'], subject: 'bob' }));
  await app.job('forwarded').cancel();
  await app.job('forwarded').retry();
  expect([await app.job('forwarded').result(), await server.job('~bob~forwarded').result()]).toEqual([12, 12]);
  await app.plugins.stop('forward');
  await server.close();
}

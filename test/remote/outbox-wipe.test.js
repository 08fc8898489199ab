import { eager, memoryStore, task } from 'tidework';
import { Dataset } from 'tidework/data';
import { expect, test } from 'vitest';
import { badGateway, deviceOf, isTo } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { recordsOf } from '../support/stores.js';
import { gate, reaches, rejectionOf, untilAborted, upTo } from '../support/waiting.js';

const SECRET = 'her secret';
const talk = task({ name: 'talk' }, async (input, { emit, signal }) => {
  await emit(SECRET);
  return input === 'ends' ? SECRET : untilAborted(signal);
});

/** Ada's jobs in every state, on a device with two tabs, which has then lost its server. */
async function busyDevice() {
  const [served, store] = [await serve([talk]), memoryStore()];
  served.intercept = (request) =>
    isTo('/acknowledgements', request) || served.count('POST /uploads') > 1 ? gate() : served.handler(request);
  const bobs = await deviceOf(served, [talk], { store, subject: 'bob', token: 'expired' });
  const kept = await bobs.delay(talk, 'his');
  await bobs.close();
  const [tab, otherTab] = [await deviceOf(served, [talk], { store }), await deviceOf(served, [talk], { store })];
  await (await tab.delay(talk, 'ends', { meta: { SECRET } })).result();
  const running = await otherTab.delay(talk, SECRET, { group: 'g' });
  expect((await running.output().next()).value.value).toBe(SECRET);
  await tab.delay(talk, SECRET, { group: 'g', in: '1h' });
  await otherTab.delay(talk, new Blob([SECRET.repeat(200_000)]));
  await expect.poll(() => served.count('POST /uploads')).toBe(2);
  return { served, tab, running, kept };
}

const tracesIn = async (app) =>
  (await recordsOf(app)).flatMap(({ id, head, body = [] }) =>
    /her secret|\bada\b/.test(id + head + Buffer.from(body)) ? id : [],
  );

test("a delete by subject leaves none of the subject's values, although the server has yet to be told", async () => {
  const { served, tab, running, kept } = await busyDevice();
  expect(await tab.jobs.delete({ subject: 'ada' })).toBe(4);
  expect([await tracesIn(tab), (await tab.jobs.list()).jobs]).toMatchObject([[], [{ id: kept.id }]]);
  served.intercept = served.handler;
  await tab.plugin.flush();
  await reaches(served.client('user-ada').job(running.id), 'cancelled');
});

test('a wipe also takes local jobs, schedules and datasets, and lets the server go on with what it has', async () => {
  const { served, tab, running, kept } = await busyDevice();
  const flow = eager({ name: 'flow' }, (_, ctx) => ctx.sleep('1h'));
  await tab.work({ tasks: [flow] });
  const run = await tab.delay(flow, [SECRET, await Dataset.from([{ text: SECRET }], { store: tab })]);
  await reaches(run, 'waiting');
  await tab.schedule(flow, SECRET, { interval: '1d' });
  served.intercept = badGateway;
  await tab.plugins.stop('forward');
  expect(await tab.plugin.wipe()).toBe(5);
  expect([await tracesIn(tab), (await tab.jobs.list()).jobs]).toMatchObject([[], [{ id: kept.id }]]);
  expect((await recordsOf(tab)).filter(({ id }) => /^\/(untold|blob|chunk|schedule)/.test(id))).toEqual([]);
  served.intercept = served.handler;
  await tab.plugins.add(tab.plugin);
  await tab.plugin.flush();
  expect(await served.client('user-ada').job(running.id).get()).toMatchObject({ state: 'running' });
  expect(await tab.plugin.wipe('bob')).toBe(1);
});

test('a wipe needs a subject', async () => {
  const app = await deviceOf(await serve([talk]), [talk], { subject: undefined });
  expect((await rejectionOf(app.plugin.wipe())).message).toContain('The subject to wipe');
});

test('a wipe sends none of the edits that a failed one holds, however many there are', async () => {
  const edit = task({ name: 'edit' }, (n) => n === 0 && Promise.reject(new Error('no')));
  const [served, store] = [await serve([edit]), memoryStore()];
  const otherTab = await deviceOf(served, [edit], { store });
  const group = { name: 'note', onFailure: 'hold' };
  await reaches(await otherTab.delay(edit, 0, { group }), 'failed');
  await otherTab.map(edit, upTo(700).fill(1), { group });
  // The other tab sends all that it can after each of the wipe's commits.
  const slowStore = new Proxy(store, {
    get: (_, name) =>
      name === 'transact'
        ? (...given) => store.transact(...given).finally(() => otherTab.plugin.flush())
        : (store[name]?.bind?.(store) ?? store[name]),
  });
  const tab = await deviceOf(served, [edit], { store: slowStore, subject: () => null });
  expect(await tab.plugin.wipe('ada')).toBe(701);
  expect((await served.app.jobs.list()).jobs.map(({ input }) => input)).toEqual([0]);
});

test("a wipe forgets cached results, and spares a dataset that another's job has yet to refer to", async () => {
  const app = await deviceOf(await serve([talk]), [talk]);
  await app.work({ tasks: [task({ name: 'local', cache: { version: '1' } }, () => SECRET)] });
  await (await app.delay('local')).result();
  const fresh = await Dataset.from([{ text: 'his' }], { store: app });
  await app.plugin.wipe();
  expect([await tracesIn(app), await fresh.rows()]).toEqual([[], [{ text: 'his' }]]);
});

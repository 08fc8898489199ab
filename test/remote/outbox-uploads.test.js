import { memoryStore, task } from 'tidework';
import { Dataset } from 'tidework/data';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { badGateway, deviceOf, hashOf, isTo, photoOf, queuedUp } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { onClock, recordsOf } from '../support/stores.js';
import { collect, gate, rejectionOf, resultsOf, upTo } from '../support/waiting.js';

const MB = 1_000_000;
const save = task({ name: 'save', input: z.object({ photo: z.instanceof(Blob) }) }, ({ photo }) => hashOf(photo));
const echo = task({ name: 'echo' }, (input) => input);
const uploadsOn = async ({ app }) => (await recordsOf(app)).filter(({ id }) => /^\/(uploads|part|bytes)\//.test(id));

/** Stands between the parts and the server. `fault` may give an answer in its place. */
function watchParts(served, fault = () => undefined) {
  const parts = { sizes: [], total: 0 };
  served.intercept = async (request) => {
    const size = isTo('/uploads', request) ? Number(request.headers.get('content-length')) : 0;
    if (size === 0) return served.handler(request);
    parts.total += size;
    return (await fault(parts.sizes.push(size), request, size)) ?? served.handler(request);
  };
  return parts;
}

test('a File larger than any body arrives whole in parts, with progress, and leaves no upload behind', async () => {
  const named = task({ name: 'named' }, async (file) => [file.name, file.type, await hashOf(file)]);
  const served = await serve([named]);
  const [parts, app] = [watchParts(served), await deviceOf(served, [named])];
  const file = new File([photoOf(18 * MB)], 'tide.jpg', { type: 'image/jpeg' });
  const job = await app.delay(named, file);
  const seen = collect(job.state$);
  expect(await job.result()).toEqual(['tide.jpg', 'image/jpeg', await hashOf(file)]);
  const sent = seen.values.flatMap(({ upload }) => upload?.sent ?? []);
  expect([new Set(sent).size > 3, sent]).toEqual([true, sent.toSorted((a, b) => a - b)]);
  expect(seen.values.find(({ upload }) => upload).upload.total).toBe(parts.total);
  expect([Math.max(...parts.sizes), (await job.get()).upload, await uploadsOn(served)]).toEqual([
    2 ** 20,
    undefined,
    [],
  ]);
});

test('an upload goes on where it stopped, after lost replies and in another app', async () => {
  const [served, store, photo] = [await serve([save]), memoryStore(), photoOf(6 * MB)];
  let isDown = false;
  const parts = watchParts(served, (number, request) => {
    isDown ||= number === 6;
    return number === 2 || number === 4 ? served.handler(request).then(badGateway) : isDown ? badGateway() : undefined;
  });
  const first = await deviceOf(served, [save], { store });
  const { id } = await first.delay(save, { photo });
  await expect.poll(() => isDown).toBe(true);
  await first.close();
  const lost = parts.sizes.slice(5).reduce((sum, size) => sum + size);
  isDown = false;
  const second = await deviceOf(served, [save], { store });
  expect(await second.job(id).result()).toBe(await hashOf(photo));
  expect(parts.total - lost).toBeLessThan(6 * MB + 100);
});

test('a part that was damaged on the way is sent again', async () => {
  const [served, photo] = [await serve([save]), photoOf(MB)];
  watchParts(served, (number, { url, headers }, size) =>
    number === 2
      ? served.handler(new Request(url, { method: 'POST', headers, body: new Uint8Array(size) }))
      : undefined,
  );
  expect(await (await (await deviceOf(served, [save])).delay(save, { photo })).result()).toBe(await hashOf(photo));
});

test('parts shrink to what a proxy and the server take', async () => {
  const [served, photo] = [await serve([save], { limits: { bodyBytes: 100_000 } }), photoOf(MB)];
  watchParts(served, (_number, _request, size) => (size > 40_000 ? new Response('', { status: 413 }) : undefined));
  expect(await (await (await deviceOf(served, [save])).delay(save, { photo })).result()).toBe(await hashOf(photo));
});

test('a part that gets no answer makes the status say so, and is sent again', async () => {
  const [served, photo] = [await serve([save]), photoOf(MB)];
  watchParts(served, (number) => (number === 2 ? gate() : undefined));
  const app = await deviceOf(served, [save], { client: { timeout: 1000 } });
  const statuses = collect(app.plugin.status$);
  expect(await (await app.delay(save, { photo })).result()).toBe(await hashOf(photo));
  expect(statuses.values[1]).toMatchObject({ state: 'unavailable', error: { code: 'UNREACHABLE' } });
});

test('an edit, a smaller photo and an urgent one pass the photos that are on their way', async () => {
  const [served, release] = [await serve([save, echo]), gate()];
  watchParts(served, async (_, { url }) => void (url.includes('job=slow') && (await release)));
  const app = await deviceOf(served, [save, echo]);
  const slow = await Promise.all(upTo(5).map((n) => app.delay(save, { photo: photoOf(2 * MB) }, { id: `slow${n}` })));
  await expect.poll(() => served.count('POST /uploads')).toBe(2);
  await (await app.delay(echo, 'edit')).result();
  await (await app.delay(save, { photo: photoOf(0.4 * MB) })).result();
  await (await app.delay(save, { photo: photoOf(2 * MB) }, { priority: 1 })).result();
  expect(await app.jobs.counts()).toMatchObject({ queued: 3, running: 2, succeeded: 3 });
  release.open();
  await resultsOf(slow);
});

test('a photo keeps its place in its group', async () => {
  const order = [];
  const note = task({ name: 'note' }, (input) => void order.push(input.size ?? input));
  const app = await deviceOf(await serve([note]), [note]);
  await resultsOf(await queuedUp(app, () => app.map(note, [1, 2, photoOf(MB), 3, 4], { group: 'g' })));
  expect(order).toEqual([1, 2, MB, 3, 4]);
});

test("a cancel drops the server's parts", async () => {
  const served = await serve([save]);
  watchParts(served, (number) => (number === 3 ? gate() : undefined));
  const job = await (await deviceOf(served, [save])).delay(save, { photo: photoOf(3 * MB) });
  await expect.poll(() => served.count('POST /uploads')).toBe(3);
  expect(await uploadsOn(served)).toHaveLength(5);
  await job.cancel();
  await expect.poll(() => uploadsOn(served)).toEqual([]);
});

test.for([
  ['uploadBytes', { limits: { uploadBytes: MB } }],
  ['valueBytes', { app: { limits: { valueBytes: MB } } }],
])("a photo past the server's %s fails, and names it", async ([limit, options]) => {
  const served = await serve([save], options);
  const job = await (await deviceOf(served, [save])).delay(save, { photo: photoOf(2 * MB) });
  expect((await rejectionOf(job.result())).cause.message).toContain(`limits.${limit}`);
  await expect.poll(() => uploadsOn(served)).toEqual([]);
});

test('photos that do not fit the quota together go one after another', async () => {
  const app = await deviceOf(await serve([save], { limits: { uploadBytes: 3 * MB } }), [save]);
  expect(await resultsOf(await app.map(save, [{ photo: photoOf(2 * MB) }, { photo: photoOf(2 * MB) }]))).toHaveLength(
    2,
  );
});

test("a subject's unfinished uploads are bounded, are its own, give way when abandoned, and go after a day", async () => {
  const clock = { now: Date.now() };
  const app = { store: onClock(memoryStore(), clock) };
  const served = await serve([save], { work: false, app, limits: { uploadBytes: 100_000 } });
  async function put(subject, job, { bytes = 20_000, offset = 0 } = {}) {
    const line = `POST /uploads?job=${job}&key=k&size=50000&offset=${offset}`;
    const { body } = await served.ask(`user-${subject}`, line, new Uint8Array(bytes));
    return body.received ?? body.error.code;
  }
  expect([await put('ada', 'a'), await put('ada', 'b'), await put('ada', 'c')]).toEqual([
    20_000,
    20_000,
    'TOO_MANY_UPLOADS',
  ]);
  expect([await put('bob', 'a', { bytes: 0 }), await put('bob', 'c')]).toEqual([0, 20_000]);
  const offset = 20_000;
  expect([await put('ada', 'a', { offset, bytes: 1 }), await put('ada', 'a', { offset, bytes: 40_000 })]).toEqual([
    'MALFORMED',
    'MALFORMED',
  ]);
  const early = await served.ask('user-ada', 'POST /forwarded', { task: 'save', options: { id: 'a' }, upload: 'k' });
  expect(early.body.error.code).toBe('UPLOAD_MISSING');

  clock.now += 3_600_000;
  expect([await put('ada', 'b', { offset }), await put('ada', 'c'), await put('ada', 'a', { bytes: 0 })]).toEqual([
    40_000, 20_000, 0,
  ]);
  clock.now += 86_400_000;
  await (await served.app.work({ tasks: [save] })).drain();
  expect(await uploadsOn(served)).toEqual([]);
});

test("a device's dataset travels with its job, once, and opens no other subject's bytes", async () => {
  const served = await serve([
    task({ name: 'sum' }, async ({ tides }) => (await tides.rows()).reduce((sum, { n }) => sum + n, 0)),
  ]);
  const [parts, app] = [watchParts(served), await deviceOf(served, ['sum'])];
  const tides = await Dataset.from(
    upTo(100_000).map((n) => ({ n, port: `port ${n * 7919}` })),
    { store: app },
  );
  const jobs = await queuedUp(app, () => app.map('sum', [{ tides }, { tides }], { group: 'g' }));
  expect(await resultsOf(jobs)).toEqual(Array(2).fill(4_999_950_000));
  const [content] = (await recordsOf(served.app)).filter(({ id }) => id.startsWith('/content/'));
  expect([parts.total, await uploadsOn(served)]).toEqual([JSON.parse(content.head).size, []]);

  const claim = { job: 'j', content: `tidework-content:${content.id.slice(-64)}`, selections: [[]] };
  expect((await served.ask('user-bob', 'POST /datasets', claim)).body).toEqual({ stored: false });
  await served.ask('user-bob', `POST /uploads?job=j&key=${claim.content}&size=3`, new Uint8Array(3));
  expect((await served.ask('user-bob', 'POST /datasets', claim)).status).toBe(400);
  await expect(served.client('user-bob').delay('sum', { tides })).rejects.toMatchObject({ code: 'FORBIDDEN' });
});

const tableOf = (app, rows, seed) =>
  Dataset.from(
    upTo(rows).map((n) => ({ text: `${Math.sin(n + seed)}` })),
    { store: app },
  );

test('a job whose datasets fit the quota one by one, and not together, fails with the cause', async () => {
  const served = await serve([task({ name: 'join' }, () => {})], { limits: { uploadBytes: 220_000 } });
  const app = await deviceOf(served, ['join']);
  const [one, other] = [await tableOf(app, 10_000, 0), await tableOf(app, 10_000, 0.5)];
  await (await app.delay('join', [await tableOf(app, 10_000, 0.25)])).result();
  const error = await rejectionOf((await app.delay('join', [one, other])).result());
  expect(error.cause).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('uploadBytes') });
});

test('a photo does not wait for a dataset that is far larger', async () => {
  const served = await serve([save, task({ name: 'keep' }, () => {})]);
  const [stalled, tries] = [gate(), []];
  watchParts(served, (_, { url, signal }) =>
    url.includes('tidework-content') && tries.push(signal) ? stalled : undefined,
  );
  const app = await deviceOf(served, [save, 'keep']);
  await app.delay('keep', await tableOf(app, 100_000, 0));
  await expect.poll(() => served.count('POST /uploads')).toBe(1);
  const photo = photoOf(300_000);
  expect(await (await app.delay(save, { photo })).result()).toBe(await hashOf(photo));
  expect(tries.map(({ aborted }) => aborted)).toEqual([false]);
  stalled.open();
});

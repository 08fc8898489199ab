// Values from a vm context, and tests that fake the clock.
import { runInNewContext } from 'node:vm';
import { createApp, task } from 'tidework';
import { Dataset } from 'tidework/data';
import { createTestApp } from 'tidework/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { inputDigest } from '../../../dist/core/base/codec/input-digest.js';
import { toJson } from '../../../dist/core/base/codec/to-json.js';
import { opened } from '../../support/closing.js';

const SAMPLE = `({
  at: new Date(5), map: new Map([['a', 1]]), set: new Set([2]), pattern: /a/g,
  bytes: new Uint8Array([1]), floats: new Float64Array([0.5]), buffer: new Uint8Array([3]).buffer, list: [{}],
})`;
const [foreign, native] = [runInNewContext(SAMPLE), new Function(`return ${SAMPLE}`)()];
const echo = task({ name: 'echo' }, (value) => value);

afterEach(() => void vi.useRealTimers());

test("another realm's values are stored, hashed and shown as this realm's are", async () => {
  const app = await opened(createTestApp, { tasks: [echo] });
  expect(await (await app.delay(echo, foreign)).result()).toStrictEqual(native);
  expect(await inputDigest(foreign)).toBe(await inputDigest(native));
  expect(toJson(foreign)).toEqual(toJson(native));
  const { at, map, bytes } = foreign;
  const table = await Dataset.from([{ at, map, bytes }], { store: app });
  expect(table.schema).toEqual(
    (await Dataset.from([{ at: native.at, map: native.map, bytes: native.bytes }], { store: app })).schema,
  );
  expect((await table.rows())[0].at).toEqual(native.at);
});

test("another realm's Date is a time, its Error reaches retryOn, and its promise is awaited", async () => {
  const thrown = runInNewContext(`Object.assign(new TypeError('gone'), { status: 410 })`);
  const retryOn = vi.fn(() => false);
  const validate = () => runInNewContext(`Promise.resolve({ issues: [{ message: 'Too deep' }] })`);
  const fail = task({ name: 'fail', retries: 1, retryOn }, () => Promise.reject(thrown));
  const checked = task({ name: 'checked', input: { '~standard': { version: 1, vendor: 'test', validate } } }, () => {});
  const app = await opened(createTestApp, { tasks: [fail], now: 0 });
  const job = await app.delay(fail, undefined, { at: foreign.at });
  await app.advance(5);
  await expect(job.result()).rejects.toMatchObject({ cause: expect.any(TypeError) });
  expect(retryOn.mock.calls[0][0]).toBe(thrown);
  await expect(app.delay(checked)).rejects.toThrow('Too deep');
});

test('a subclass of Blob is refused', async () => {
  const app = await opened(createTestApp);
  await expect(app.delay(echo, new (class Photo extends Blob {})([]))).rejects.toThrow('an instance of Photo');
});

test.for([
  ['fake timers', () => vi.useFakeTimers({ now: 1000 })],
  ['a fake Date alone', () => vi.setSystemTime(1000)],
])('under %s a Date is stored as one, while a subclass of Date is still refused', async ([, fake]) => {
  const [real, zoned] = [new Date(5), new (class Zoned extends Date {})()];
  fake();
  const faked = new Date();
  const app = await opened(createTestApp, { tasks: [echo] });
  const times = async () => (await (await app.delay(echo, [real, faked])).result()).map(Number);
  expect(await times()).toEqual([5, 1000]);
  await expect(app.delay(echo, zoned)).rejects.toThrow('an instance of Zoned');
  vi.useRealTimers();
  expect(await times()).toEqual([5, 1000]);
});

test('under fake timers, advance() passes a handler that is running, and times it out', async () => {
  vi.useFakeTimers();
  const stuck = task({ name: 'stuck', timeout: '1m' }, () => new Promise(() => {}));
  const app = await opened(createTestApp, { tasks: [stuck], patience: 20 });
  const job = await app.delay(stuck);
  while ((await job.get()).state !== 'failed') await app.advance('1m');
  await expect(job.result()).rejects.toMatchObject({ cause: { code: 'TIMEOUT' } });
});

test('fake timers move the due time of an ordinary app, and hold none of its own timers', async () => {
  vi.useFakeTimers();
  const app = await opened(createApp);
  const worker = await app.work({ tasks: [echo] });
  const job = await app.delay(echo, 'tide', { in: '1h' });
  await worker.drain();
  expect(await job.get()).toMatchObject({ state: 'scheduled' });
  vi.runAllTimers();
  expect(await job.result()).toBe('tide');
  expect(app.logged).toEqual([]);
});

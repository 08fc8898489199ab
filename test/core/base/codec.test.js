import fc from 'fast-check';
import { defineType, LimitError, SerializationError, task } from 'tidework';
import { createTestApp } from 'tidework/testing';
import { beforeEach, expect, test } from 'vitest';
import { z } from 'zod';
import { opened } from '../../support/closing.js';
import { rejectionOf } from '../../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const roundTrip = async (value) => (await echo.delay(value)).result();
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0);

beforeEach(async () => void (await opened(createTestApp, { tasks: [echo] })));

test.for([
  ['undefined in every place', { a: undefined, b: [undefined] }],
  ['odd numbers', [-0, NaN, Infinity, -Infinity, 2 ** 53, -(2 ** 40), 0.1, 5e-324]],
  ['bigints', [0n, -1n, 10n ** 40n]],
  ['dates', [new Date(0), new Date(-8.64e15), new Date(NaN)]],
  ['maps and sets', new Map([[{ key: 1 }, new Set([1, '1', 1n])]])],
  ['regular expressions', [/a\/b/giu, /(?:)/]],
  ['fragile text', ['\ud800', `\ufeff${'x'.repeat(200)}`, 'a\0b', { '\udc00': 1 }]],
  ['keys that mean something', JSON.parse('{"__proto__":{"x":1},"$":["Date",0],"constructor":1,"toJSON":2}')],
  [
    'binary data',
    [new Uint8Array([1, 2]), new Float64Array([0.5, 7]).subarray(1), new BigInt64Array([5n]), new ArrayBuffer(3)],
  ],
  ['a sparse array', Object.assign(new Array(5), { 2: 'x' })],
  ['an object with many keys', Object.fromEntries(Array.from({ length: 70_000 }, (_, n) => [`k${n}`, n]))],
  ['errors', [new RangeError('r', { cause: 1 }), new AggregateError([new Error('a')], 'all')]],
])('%s come back as they were', async ([, value]) => {
  const back = await roundTrip(value);
  expect(back).toEqual(value);
  expect(Object.keys(back)).toEqual(Object.keys(value));
});

test('any value comes back as it was', async () => {
  const all = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const value = fc.anything({ ...all, withSparseArray: true, withNullPrototype: true, stringUnit: 'binary' });
  await fc.assert(
    fc.asyncProperty(value, value, async (first, second) => {
      const back = await roundTrip([first, second, first, second]);
      expect(back).toEqual([first, second, first, second]);
      expect([Object.is(back[0], back[2]), Object.is(back[1], back[3])]).toEqual([true, true]);
    }),
    { seed: 7, numRuns: 300 },
  );
});

test("a follow-up's input is put together from any stored values", async () => {
  const seen = [];
  const after = task({ name: 'after' }, (input) => seen.push(input));
  const twice = task({ name: 'twice', onSuccess: after }, (input) => [input, input]);
  const app = await opened(createTestApp, { tasks: [twice, after] });
  const all = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const value = fc.anything({ ...all, withSparseArray: true, withNullPrototype: true, stringUnit: 'binary' });
  const arrives = fc.asyncProperty(value, value, async (first, second) => {
    const input = [first, new Error('e', { cause: second }), /x/, second, first];
    await app.delay(twice, input);
    await app.advance(0);
    const { input: given, result } = seen.pop();
    expect([given, result]).toEqual([input, [input, input]]);
    expect([result[0] === result[1], Object.is(result[0][3], result[0][1].cause)]).toEqual([true, true]);
  });
  await fc.assert(arrives, { seed: 7, numRuns: 200 });
});

test('shared and circular references keep their shape', async () => {
  const value = { others: [new Date(), /x/, new Error('e'), new Blob(['b']), new Uint8Array(1)], map: new Map() };
  value.map.set('self', value).set('map', value.map);
  const back = await roundTrip(value);
  expect(back.map.get('self')).toBe(back);
  expect(back.map.get('map')).toBe(back.map);
});

test('blobs and files keep their bytes, type, name and time', async () => {
  const file = new File(['wave'], 'é.txt', { type: 'text/plain', lastModified: 1234 });
  const [back, blob] = await roundTrip([file, new Blob([], { type: 'image/png' })]);
  expect([back instanceof File, back.name, back.type, back.lastModified, await back.text()]).toEqual([
    true,
    'é.txt',
    'text/plain',
    1234,
    'wave',
  ]);
  expect([blob instanceof File, blob.type, blob.size]).toEqual([false, 'image/png', 0]);
});

test.for([
  [{ user: { onSave() {} } }, 'input.user.onSave is a function'],
  [{ 'odd key': [Symbol('s')] }, 'input["odd key"][0] is a symbol'],
  [{ later: Promise.resolve() }, 'input.later is an instance of Promise'],
  [new Map([['k', new (class Account {})()]]), 'input.k is an instance of Account'],
  [new (class Stack extends Array {})(), 'input is an instance of Stack'],
  [{ [Symbol('s')]: 1 }, 'input is an object with the key Symbol(s)'],
])('what cannot be stored is refused with its path: %#', async ([value, message]) => {
  const error = await rejectionOf(echo.delay(value));
  expect(error).toBeInstanceOf(SerializationError);
  expect(error.message).toContain(`Cannot enqueue "echo": ${message}`);
});

test('values past the default limits are refused', async () => {
  expect(await roundTrip(nested(200))).toEqual(nested(200));
  const tooLarge = 64 * 2 ** 20 + 1;
  for (const value of [
    nested(201),
    nested(100_000),
    new Uint8Array(tooLarge),
    'é'.repeat(tooLarge / 2 + 1),
    new Array(2 ** 31),
  ]) {
    await expect(echo.delay(value)).rejects.toBeInstanceOf(LimitError);
  }
  await expect(echo.map({ [Symbol.iterator]: () => ({ next: () => ({ value: 1 }) }) })).rejects.toThrow(
    'over 1000000 items',
  );
});

test('a defined type is checked by its schema, and migrated from older versions', async () => {
  class Money {
    constructor(cents) {
      this.cents = cents;
    }
  }
  const money = { name: 'money', class: Money };
  defineType({ ...money, encode: ({ cents }) => cents / 100, decode: (units) => new Money(units * 100) });
  const old = await echo.delay({ price: new Money(500) }, { in: '1h' });

  const second = {
    ...money,
    version: 2,
    schema: z.int(),
    encode: ({ cents }) => cents,
    decode: (cents) => new Money(cents),
  };
  defineType(second);
  const unreadable = await old.get();
  expect(() => unreadable.input).toThrow('Give the type a migrate()');
  defineType({ ...second, migrate: (units) => units * 100 });
  expect((await old.get()).input).toStrictEqual({ price: new Money(500) });
  expect(await roundTrip(new Set([new Money(1)]))).toStrictEqual(new Set([new Money(1)]));
  await expect(echo.delay({ price: new Money(0.5) })).rejects.toThrow('input.price');
});

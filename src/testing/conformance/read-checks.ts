import type { RangeRead } from '../../core/contracts/queue-store.ts';
import { expectSame } from './check.ts';
import { allIds, ask, commitOf, idsOf, recordOf, type StoreCheck, write } from './store-probe.ts';

const INDEXES = ['id', 'list', 'work'] as const;
const underEveryIndex = (key: string): ReturnType<typeof recordOf> => recordOf(key, { list: key, work: key });

export const readChecks: Record<string, StoreCheck> = {
  async 'gives back heads and bodies exactly'(store) {
    const head = `{"z": 1.0, "a":"\\u0000 ' \\" é 🌊 %s $1 ?"}`;
    const body = Uint8Array.from({ length: 300_000 }, (_, index) => index * 7);
    const parts = [{ head, body }, {}, { head, body: body.subarray(256, 600) }, { body: body.subarray(5, 9) }];
    const records = parts.map((part, at) => ({ ...underEveryIndex(`key${at}`), ...part }));
    await write(store, { insert: records });
    for (const index of INDEXES) {
      for (const first of [0, 1]) {
        const found = await ask(store, { kind: 'range', index, from: `key${first}`, to: 'z', limit: 9 });
        const contents = (list: typeof found): unknown => list.map((record) => [record.id, record.head, record.body]);
        expectSame(`the records by ${index}`, contents(found), contents(records.slice(first)));
      }
    }
  },

  async 'reads by id what exists, once each'(store) {
    await write(store, { insert: ['a', 'A', `'"\\,{}%`].map((id) => recordOf(id)) });
    const found = await ask(store, { kind: 'ids', ids: ['a', 'missing', `'"\\,{}%`, 'a'] });
    expectSame('the ids', idsOf(found).sort(), [`'"\\,{}%`, 'a']);
    expectSame('no ids', await ask(store, { kind: 'ids', ids: [] }), []);
  },

  async 'orders keys byte by byte'(store) {
    const keys = ['-', '/', '10', '9', 'B', '_', 'a', 'a b', 'a/b', 'aB', 'aa', 'a|', 'a}'];
    await write(store, { insert: keys.toReversed().map(underEveryIndex) });
    for (const index of INDEXES) expectSame(`the order of ${index}`, await allIds(store, index), keys);
  },

  async 'keeps to the bounds, limit and direction of a range'(store) {
    await write(store, { insert: [...'abcde'].map(underEveryIndex) });
    for (const index of INDEXES) {
      const range = async (parts: Partial<RangeRead>): Promise<string> =>
        idsOf(await ask(store, { kind: 'range', index, from: 'b', to: 'e', limit: 9, ...parts })).join('');
      expectSame('a range', await range({}), 'bcd');
      expectSame('a limited range', await range({ limit: 2 }), 'bc');
      expectSame('a reversed range', await range({ limit: 2, reverse: true }), 'dc');
      const empty = [await range({ to: 'b' }), await range({ to: 'a' }), await range({ limit: 0 })];
      expectSame('empty ranges', empty, ['', '', '']);
      expectSame('a count', await ask(store, { kind: 'count', index, from: 'b', to: 'e' }), 3);
      expectSame('an empty count', await ask(store, { kind: 'count', index, from: 'b', to: 'b' }), 0);
    }
  },

  async 'lists the lanes in a range'(store) {
    await write(store, { insert: ['a|1', 'b|1', 'b|2', 'b/x|1', 'bb|1', 'bc', 'c|1'].map(underEveryIndex) });
    for (const index of INDEXES) {
      expectSame('the lanes', await ask(store, { kind: 'lanes', index, from: 'b', to: 'c' }), ['b/x', 'bb', 'bc', 'b']);
      expectSame('no lanes', await ask(store, { kind: 'lanes', index, from: 'd', to: 'e' }), []);
    }
  },

  async 'counts a lane as records come, move and go'(store) {
    await write(store, { insert: ['a', 'b', 'c'].map((id) => recordOf(id, { list: `x|${id}` })) });
    await store.transact(function* () {
      yield [{ kind: 'ids', ids: ['a', 'b', 'c'] }];
      return commitOf({ update: ['a', 'b'].map((id) => recordOf(id, { list: `y|${id}` })), delete: ['c'] });
    });
    const count = (lane: string): Promise<number> =>
      ask(store, { kind: 'count', index: 'list', from: `${lane}|`, to: `${lane}|~` });
    expectSame('the counts', [await count('x'), await count('y')], [0, 2]);
    expectSame('the lanes', await ask(store, { kind: 'lanes', index: 'list', from: 'x', to: 'z' }), ['y']);
  },

  async 'moves a record in and out of the indexes as its keys change'(store) {
    await write(store, {
      insert: [recordOf('a', { list: '1', work: '1' }), recordOf('b', { list: '2' }), recordOf('c', { list: '3' })],
    });
    await write(store, {
      update: [recordOf('a', { list: '4' }), recordOf('b', { list: '2', work: '2' })],
      delete: ['c', 'missing'],
    });
    const indexes = await Promise.all(INDEXES.map((index) => allIds(store, index)));
    expectSame('the indexes', indexes, [['a', 'b'], ['b', 'a'], ['b']]);
  },

  async 'holds keys of 2,000 characters'(store) {
    const key = Array.from({ length: 2000 }, (_, index) => (((index * index) % 2003) % 36).toString(36)).join('');
    await write(store, { insert: [underEveryIndex(key)] });
    for (const index of INDEXES) expectSame('the key', await allIds(store, index), [key]);
  },

  async 'takes thousands of records in one commit and one read'(store) {
    const ids = Array.from({ length: 2500 }, (_, index) => String(10_000 + index));
    await write(store, { insert: ids.toReversed().map(underEveryIndex) });
    expectSame('the ids', idsOf(await ask(store, { kind: 'ids', ids })).sort(), ids);
    await write(store, { delete: ids.slice(100, 2400) });
    expectSame('what is left', await allIds(store, 'work'), [...ids.slice(0, 100), ...ids.slice(2400)]);
  },

  async 'tells the time in whole milliseconds, even with no reads'(store) {
    const { now, answers } = await store.read([]);
    expectSame('the reply', [Number.isInteger(now), now > Date.UTC(2020, 0), answers], [true, true, []]);
  },
};

import type { Change, QueueStore, Read, RecordContent, TransactOptions } from '../../core/contracts/queue-store.ts';
import { eventually, expectSame, rejectionOf } from './check.ts';
import { allIds, commitOf, idsOf, recordOf, type StoreCheck, write } from './store-probe.ts';

/** Adds one to each counter, reading them in separate batches. It makes those that are missing. */
function increment(store: QueueStore, ...ids: string[]): Promise<number> {
  return store.transact(function* () {
    const counts = new Map<string, number>();
    for (const id of ids) {
      const [record] = (yield [{ kind: 'ids', ids: [id] }]).answers[0] as RecordContent[];
      counts.set(id, Number(record?.head ?? 0) + 1);
    }
    const records = [...counts].map(([id, count]) => recordOf(id, { head: String(count) }));
    const [insert, update] = [records.filter(({ head }) => head === '1'), records.filter(({ head }) => head !== '1')];
    return commitOf({ insert, update, result: counts.get(ids[0] as string) as number });
  });
}

function takeSome(store: QueueStore): Promise<string[]> {
  return store.transact(function* () {
    const ids = idsOf((yield [{ kind: 'range', index: 'work', from: ' ', to: '~', limit: 7 }]).answers[0]);
    return commitOf({ update: ids.map((id) => recordOf(id)), result: ids });
  });
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index + 1);

export const transactionChecks: Record<string, StoreCheck> = {
  async 'writes nothing, and passes the error on, when a plan throws'(store) {
    const error = new Error('from the plan');
    const failed = store.transact(function* () {
      yield [{ kind: 'ids', ids: ['a'] }];
      throw error;
    });
    expectSame('the error', (await rejectionOf('the plan', failed)) === error, true);
    expectSame('the next count', await increment(store, 'a'), 1);
  },

  async 'refuses a whole commit that inserts an existing id'(store) {
    await write(store, { insert: [recordOf('a'), recordOf('b')] });
    await rejectionOf('the insert', write(store, { insert: [recordOf('c'), recordOf('a')], delete: ['b'] }));
    expectSame('the ids', await allIds(store), ['a', 'b']);
  },

  async 'loses no update when connections race to make and change a record'(store, connect) {
    const stores = [store, await connect(), await connect()];
    const counts = await Promise.all(upTo(30).map((turn) => increment(stores[turn % 3] as QueueStore, 'n')));
    counts.sort((a, b) => a - b);
    expectSame('the counts', counts, upTo(30));
  },

  async 'loses no update among optimistic plans, or plans that lock a part of a record'(store, connect) {
    const stores = [store, await connect(), await connect()];
    await write(store, { insert: [recordOf('lock'), recordOf('a', { head: '0' }), recordOf('b', { head: '0' })] });
    const addOne = (turn: number, id: string, reads: Read[], options?: TransactOptions): Promise<unknown> =>
      (stores[turn % 3] as QueueStore).transact(function* () {
        const [record] = (yield reads).answers.at(-1) as RecordContent[];
        return commitOf({ update: [recordOf(id, { head: String(Number(record?.head) + 1) })] });
      }, options);
    const racing = upTo(20).flatMap((turn) => {
      const lock = { kind: 'ids', ids: ['lock'], parts: turn % 4 ? ['b'] : undefined } as const;
      return [
        addOne(turn, 'a', [{ kind: 'ids', ids: ['a'] }], { optimistic: true }),
        addOne(turn, 'b', [lock, { kind: 'ids', ids: ['b'], peek: true }]),
      ];
    });
    await Promise.all(racing);
    expectSame('the counts', [await increment(store, 'a'), await increment(store, 'b')], [21, 21]);
  },

  async 'finishes plans that lock records in opposite orders'(store, connect) {
    const other = await connect();
    await increment(store, 'a', 'b');
    await Promise.all([increment(store, 'a', 'b'), increment(other, 'b', 'a')]);
    expectSame('the counts', [await increment(store, 'a'), await increment(store, 'b')], [4, 4]);
  },

  async 'gives each record of a range to one plan'(store, connect) {
    const ids = upTo(100).map((number) => String(1000 + number));
    await write(store, { insert: ids.map((id) => recordOf(id, { work: id })) });
    const taken: string[] = [];
    const takeAll = async (from: QueueStore): Promise<void> => {
      for (let some = await takeSome(from); some.length > 0; some = await takeSome(from)) taken.push(...some);
    };
    await Promise.all([store, await connect(), await connect()].map(takeAll));
    expectSame('what was taken', taken.sort(), ids);
  },

  async 'answers a batch of reads from one moment'(store, connect) {
    const other = await connect();
    await increment(store, 'a', 'b');
    for (const _round of upTo(25)) {
      const reads = ['a', 'b'].map((id) => ({ kind: 'ids', ids: [id] }) as const);
      const [, { answers }] = await Promise.all([increment(other, 'a', 'b'), store.read(reads)]);
      const [a, b] = (answers as RecordContent[][]).map(([record]) => record?.head);
      expectSame('the second counter', b, a);
    }
  },

  async 'keeps what was committed when it is closed and opened again'(store, connect) {
    await write(store, { insert: [recordOf('a', { work: 'w' })] });
    await store.close();
    await store.open();
    expectSame('the ids', [await allIds(store, 'work'), await allIds(await connect(), 'work')], [['a'], ['a']]);
  },

  async 'tells its own watchers of each commit once, until they leave'(store) {
    const [leaving, staying]: [unknown[], unknown[]] = [[], []];
    const unwatch = store.watch(({ notices = [] }) => leaving.push(...notices));
    const unwatchLast = store.watch(({ notices = [] }) => staying.push(...notices));
    await write(store, { notices: [['one', 'é\u{1f30a}"']] });
    await eventually('the first notice', () => leaving.length > 0);
    unwatch();
    await write(store, { notices: [['two'], ['three']] });
    await eventually('the later notices', () => staying.length >= 3);
    unwatchLast();
    expectSame('what the first heard', leaving, [['one', 'é\u{1f30a}"']]);
    expectSame('what the second heard', staying, [['one', 'é\u{1f30a}"'], ['two'], ['three']]);
  },

  async 'hints at the commits of other connections'(store, connect) {
    const other = await connect();
    const changes: Change[] = [];
    const unwatch = store.watch((change) => changes.push(change));
    try {
      await write(other, { insert: [recordOf('a')], notices: [['hello']] });
      await eventually('a hint', () => changes.some(({ notices }) => !notices || notices[0]?.[0] === 'hello'));
    } finally {
      unwatch();
    }
  },
};

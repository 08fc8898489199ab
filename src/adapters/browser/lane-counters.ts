// IndexedDB counts by walking, and Chromium also walks the index entries that jobs have left behind, which takes
// seconds at 100,000 jobs. So each lane of the list index has a stored counter, which is read in place of a walk.
import type { Commit, KeyRange, StoredRecord } from '../../core/contracts/queue-store.ts';
import { laneOf } from '../../core/queue/stores/store-kit.ts';

/** A counter is stored among the records. Arrays sort after all strings, so no range of ids includes one. */
export interface LaneCounter {
  readonly id: [laneStart: string];
  readonly count: number;
}

export interface LaneCounters {
  get(id: LaneCounter['id']): Promise<LaneCounter | undefined>;
  getAll(range: IDBKeyRange): Promise<LaneCounter[]>;
  put(counted: LaneCounter): Promise<unknown>;
}

async function countIn(counters: LaneCounters, lane: string): Promise<number> {
  return (await counters.get([`${lane}|`]))?.count ?? 0;
}

/** The number of keys in the range, if the range is a whole lane and so has a counter. */
export function storedCount(counters: LaneCounters, { index, from, to }: KeyRange): Promise<number> | undefined {
  const lane = laneOf(from);
  return index === 'list' && from === `${lane}|` && to === `${lane}|~` ? countIn(counters, lane) : undefined;
}

export async function countedLanes(counters: LaneCounters, { from, to }: KeyRange): Promise<string[]> {
  const all = await counters.getAll(IDBKeyRange.bound([from], [to], false, true));
  return all.filter(({ count }) => count > 0).map(({ id }) => laneOf(id[0]));
}

/** `read` has all the records that the commit's plan read, by id. */
export function updateCounters(
  counters: LaneCounters,
  commit: Commit,
  read: Map<string, StoredRecord>,
): Promise<unknown> {
  const changes = new Map<string, number>();
  function add(record: StoredRecord | undefined, change: number): void {
    const lane = record?.list && laneOf(record.list);
    if (lane) changes.set(lane, (changes.get(lane) ?? 0) + change);
  }
  for (const id of commit.delete) add(read.get(id), -1);
  for (const { id } of commit.update) add(read.get(id), -1);
  for (const record of [...commit.update, ...commit.insert]) add(record, 1);
  return Promise.all(
    Array.from(
      changes,
      async ([lane, change]) =>
        change && counters.put({ id: [`${lane}|`], count: (await countIn(counters, lane)) + change }),
    ),
  );
}

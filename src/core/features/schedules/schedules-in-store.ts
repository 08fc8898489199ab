import type { QueueStore, Read, RecordContent } from '../../contracts/queue-store.ts';
import type { ScheduleBackend, StoredSchedule } from '../../contracts/schedule-backend.ts';
import { Database } from '../../queue/records/database.ts';
import { Keys, segment, sortableTime } from '../../queue/records/keys.ts';
import { inLane, READ_BYTES, within } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const idOf = (namespace: string, id: string): string => new Keys(namespace).of('schedule', segment(id));

function toSchedule({ head, body }: RecordContent): StoredSchedule {
  const { namespace, id, revision, dueAt } = JSON.parse(head);
  return { namespace, id, revision, dueAt, data: body as Uint8Array };
}

const MOST_SWAPS = 200;

interface Swap {
  readonly key: string;
  readonly revision: string | undefined;
  readonly next: StoredSchedule | undefined;
}

function* swapAll(tx: Transaction, swaps: readonly Swap[]): Subplan<boolean[]> {
  const [records] = yield* tx.read([{ kind: 'ids', ids: swaps.map(({ key }) => key) }]);
  const stored = tx.parse<StoredSchedule>(records);
  const revisions = new Map<string, string | undefined>(records.map(({ id }, at) => [id, stored[at]?.revision]));
  return swaps.map(({ key, revision, next }) => {
    if (revisions.get(key) !== revision) return false;
    revisions.set(key, next?.revision);
    if (next) {
      const work = next.dueAt === undefined ? undefined : tx.keys.timed('slots', next.dueAt, key);
      tx.saveRecord(key, { ...next, data: undefined }, { work, body: next.data });
    } else {
      tx.removeRecord(key);
    }
    return true;
  });
}

/**
 * A schedule backend that keeps each schedule as one record of a store. It is the default, on the app's own.
 *
 * @example
 * import { createApp, memoryStore, schedulesIn } from 'tidework';
 * const app = await createApp({ schedules: schedulesIn(memoryStore()) });
 */
export function schedulesIn(store: QueueStore): ScheduleBackend {
  async function find(read: Read): Promise<StoredSchedule[]> {
    return ((await store.read([read])).answers[0] as RecordContent[]).map(toSchedule);
  }

  /** By namespace, the swaps that will share the next transaction. */
  const batches = new Map<string, { readonly swaps: Swap[]; readonly done: Promise<boolean[]> }>();

  async function swap(
    namespace: string,
    id: string,
    revision: string | undefined,
    next?: StoredSchedule,
  ): Promise<boolean> {
    let batch = batches.get(namespace);
    if (!batch || batch.swaps.length === MOST_SWAPS) {
      const swaps: Swap[] = [];
      const done = Promise.resolve().then(() => {
        batches.delete(namespace);
        return new Database(store, namespace).transact((tx) => swapAll(tx, swaps));
      });
      batch = { swaps, done };
      batches.set(namespace, batch);
    }
    const at = batch.swaps.push({ key: idOf(namespace, id), revision, next }) - 1;
    return (await batch.done)[at] as boolean;
  }

  return {
    open: () => store.open(),
    close: () => store.close(),
    put: (schedule) => swap(schedule.namespace, schedule.id, undefined, schedule),
    reschedule: (schedule, revision) => swap(schedule.namespace, schedule.id, revision, schedule),
    cancel: (namespace, id, revision) => swap(namespace, id, revision),
    get: async (namespace, id) => (await find({ kind: 'ids', ids: [idOf(namespace, id)] }))[0],
    list: (namespace) => find({ kind: 'range', ...within('id', idOf(namespace, '')), limit: 1e9 }),
    due(namespace, until, limit) {
      const lane = inLane('work', new Keys(namespace).of('slots'));
      return find({
        kind: 'range',
        ...lane,
        to: lane.from + sortableTime(until + 1),
        limit,
        peek: true,
        bytes: READ_BYTES,
      });
    },
  };
}

import type { QueueStore, Read, RecordContent } from '../../contracts/queue-store.ts';
import type { ScheduleBackend, StoredSchedule } from '../../contracts/schedule-backend.ts';
import { Database } from '../../queue/records/database.ts';
import { Keys, segment, sortableTime } from '../../queue/records/keys.ts';
import { inLane, within } from '../../queue/records/ranges.ts';

const idOf = (namespace: string, id: string): string => new Keys(namespace).of('schedule', segment(id));

function toSchedule({ head, body }: RecordContent): StoredSchedule {
  const { namespace, id, revision, dueAt } = JSON.parse(head);
  return { namespace, id, revision, dueAt, data: body as Uint8Array };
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

  function swap(namespace: string, id: string, revision: string | undefined, next?: StoredSchedule): Promise<boolean> {
    return new Database(store, namespace).transact(function* (tx) {
      const key = idOf(namespace, id);
      if ((yield* tx.loadRecord<StoredSchedule>(key))?.revision !== revision) return false;
      if (next) {
        const work = next.dueAt === undefined ? undefined : tx.keys.timed('slots', next.dueAt, key);
        tx.saveRecord(key, { ...next, data: undefined }, { work, body: next.data });
      } else {
        tx.removeRecord(key);
      }
      return true;
    });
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
      return find({ kind: 'range', ...lane, to: lane.from + sortableTime(until + 1), limit });
    },
  };
}

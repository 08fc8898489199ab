import { DAY } from '../../base/options/duration.ts';
import { isFinal } from '../../model/job.ts';
import type { JobRequest } from '../../model/job-request.ts';
import { enqueue } from '../../queue/enqueue.ts';
import { countWaitingLike } from '../../queue/queries/backlog.ts';
import type { Expiring } from '../../queue/records/expiry.ts';
import { segment } from '../../queue/records/keys.ts';
import { together } from '../../queue/records/together.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import type { ScheduleEntry } from './schedule-store.ts';
import { isRecurring } from './timing.ts';
import { roomIfUnserved } from './unserved.ts';

/** How long the store remembers a series' last slot. A scheduler whose view is older than that must look again. */
const RETENTION = 7 * DAY;

type LastRun = Pick<ScheduleEntry, 'lastRunAt' | 'lastJob'>;

interface Fired extends LastRun, Expiring {
  readonly slot: number;
}

export interface DueSlots {
  readonly entry: ScheduleEntry;
  readonly slots: readonly number[];
}

export interface Dispatched extends LastRun {
  /** The first slot that got no job because no worker takes the task. */
  readonly unserved?: number | undefined;
}

/** What decides how many jobs the schedules of one transaction may make. Each job that they make counts. */
interface Room {
  readonly unfinishedJobs: ReadonlySet<string>;
  /** By `backlogOf`. */
  readonly waiting: Map<string, number>;
  /** By `routeOf`. */
  readonly ifUnserved: Map<string, number>;
}

const routeOf = ({ task, queue }: JobRequest): string => JSON.stringify([task, queue]);
const backlogOf = ({ task, queue, subject }: JobRequest): string => JSON.stringify([task, queue, subject]);

/**
 * Makes the jobs of those slots that no scheduler has dealt with. A schedule may be kept elsewhere and is advanced only
 * afterwards, so a record that is written with the jobs makes each slot count once. Job ids would not do: a frozen tab
 * can resume after the job was deleted. Gives undefined if `seenAt` is too long ago to tell.
 */
export function* dispatch(
  tx: Transaction,
  due: readonly DueSlots[],
  seenAt: number,
): Subplan<Dispatched[] | undefined> {
  const idOf = ({ series }: ScheduleEntry): string => tx.keys.of('fired', series);
  const [records] = yield* tx.read([{ kind: 'ids', ids: due.map(({ entry }) => idOf(entry)) }]);
  if (tx.now - seenAt > RETENTION / 2) return undefined;
  const firedById = new Map(tx.parse<Fired>(records).map((fired, at) => [records[at]?.id, fired]));
  const fresh = due.map(({ entry, slots }): DueSlots => {
    const fired = firedById.get(idOf(entry));
    const { lastRunAt, lastJob } = (fired?.lastRunAt ?? -1) > (entry.lastRunAt ?? -1) && fired ? fired : entry;
    return {
      entry: { ...entry, lastRunAt, lastJob },
      slots: slots.filter((slot) => slot > (fired?.slot ?? -Infinity)),
    };
  });

  const entries = fresh.flatMap(({ entry, slots }) => (slots.length > 0 ? entry : []));
  const room = yield* roomFor(tx, entries);
  const requests: JobRequest[] = [];
  const dispatched = fresh.map(({ entry, slots }): Dispatched => {
    if (slots.length === 0) return { lastRunAt: entry.lastRunAt, lastJob: entry.lastJob };
    const [running, unserved] = takeRoom(room, entry, slots);
    for (const slot of running) requests.push(requestFor(entry, slot));
    const lastRunAt = running.at(-1) ?? entry.lastRunAt;
    const lastJob = running.length > 0 ? requests.at(-1)?.id : entry.lastJob;
    // With `missed: 'all'` the slots that got no job are still owed.
    const slot = unserved && entry.missed === 'all' ? unserved - 1 : (slots.at(-1) as number);
    const fired: Fired = { slot, lastRunAt, lastJob, until: tx.now + RETENTION };
    tx.saveRecord(idOf(entry), fired, { work: tx.keys.timed('lapses', fired.until, idOf(entry)) });
    return { lastRunAt, lastJob, unserved };
  });
  if (requests.length > 0) yield* enqueue(tx, requests);
  return dispatched;
}

function* roomFor(tx: Transaction, entries: readonly ScheduleEntry[]): Subplan<Room> {
  function* onceEach(
    some: readonly ScheduleEntry[],
    keyOf: (request: JobRequest) => string,
    read: (tx: Transaction, request: JobRequest) => Subplan<number>,
  ): Subplan<Map<string, number>> {
    const requests = new Map(some.map(({ request }) => [keyOf(request), request]));
    const numbers = yield* together(Array.from(requests.values(), (request) => read(tx, request)));
    return new Map(Array.from(requests.keys(), (key, at) => [key, numbers[at] as number]));
  }
  const lastJobs = entries.flatMap(({ overlap, lastJob }) => (overlap === 'skip' && lastJob) || []);
  const [records] = lastJobs.length > 0 ? yield* tx.read([{ ...tx.jobsRead(lastJobs), peek: true }]) : [[]];
  const bounded = entries.filter(({ mostWaiting }) => mostWaiting !== undefined);
  const recurring = entries.filter(({ timing }) => isRecurring(timing));
  return {
    unfinishedJobs: new Set(tx.peek(records).flatMap(({ id, state }) => (isFinal(state) ? [] : id))),
    waiting: yield* onceEach(bounded, backlogOf, countWaitingLike),
    ifUnserved: yield* onceEach(recurring, routeOf, roomIfUnserved),
  };
}

/** Gives the slots that get a job, and the first that gets none because no worker takes the task. */
function takeRoom(room: Room, entry: ScheduleEntry, slots: readonly number[]): [number[], number | undefined] {
  const { request, overlap, lastJob = '', mostWaiting = Infinity, timing } = entry;
  const waiting = room.waiting.get(backlogOf(request)) ?? 0;
  const ifUnserved = room.ifUnserved.get(routeOf(request)) ?? Infinity;
  const most = overlap === 'skip' ? Number(!room.unfinishedJobs.has(lastJob)) : Infinity;
  const wanted = slots.slice(0, Math.max(0, Math.min(most, mostWaiting - waiting)));
  const running = isRecurring(timing) ? wanted.slice(0, Math.max(0, ifUnserved)) : wanted;
  room.waiting.set(backlogOf(request), waiting + running.length);
  room.ifUnserved.set(routeOf(request), ifUnserved - running.length);
  return [running, wanted[running.length]];
}

function requestFor({ id, request, jitter }: ScheduleEntry, slot: number): JobRequest {
  const name = id.length > 200 ? segment(id) : id;
  const at = slot + Math.floor(Math.random() * jitter);
  return { ...request, id: `${name}@${new Date(slot).toISOString()}`, named: true, at };
}

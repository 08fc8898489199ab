import { amend, type Job, sizeOf, type Value } from '../../model/job.ts';
import type { Concurrency, RateLimit, TaskSpec } from '../../model/task-spec.ts';
import { type Keys, segment } from '../records/keys.ts';
import { countWithin } from '../records/ranges.ts';
import type { Subplan } from '../records/transaction.ts';
import { inputForKeys, keyAt } from './limit-keys.ts';
import { endOfPause } from './pause.ts';
import { advanceGroups } from './release.ts';
import {
  BUSY_PAUSE,
  membersRead,
  roomIn,
  type Semaphore,
  type Semaphores,
  startsSince,
  useSlot,
} from './semaphores.ts';

/** A rate limit keeps about this many distinct times. Past that, starts count as a little later than they were. */
const TIMES_KEPT = 100;
/** Inputs are read for their keys about this many bytes at a time, since the later jobs may not be reached. */
const KEY_BYTES = 2 ** 18;

interface Limit {
  readonly id: string;
  readonly options: Concurrency & Partial<RateLimit>;
}

/**
 * `blocked` sets one job aside. `task full` holds for every job of the task, so none needs to be written.
 * `busy` leaves the job where it is, since another transaction has one of its semaphores.
 */
type Refusal = 'blocked' | 'task full' | 'busy';

export function isLimited(job: Job, task: TaskSpec): boolean {
  return Boolean(job.inGroup || job.slots || task.concurrency || task.rateLimit);
}

export function limitsOf(
  task: Pick<TaskSpec, 'name' | 'concurrency' | 'rateLimit'>,
  keys: Keys,
  keyOf?: (path: string) => string,
): Limit[] {
  return (['concurrency', 'rateLimit'] as const).flatMap((kind) => {
    const options = task[kind];
    if (!options) return [];
    // No segment holds a "+", so a limit's name is never taken for a task's.
    const owner = options.name ? `+${segment(options.name)}` : segment(options.of ?? task.name);
    const key = options.by ? `/${segment(keyOf?.(options.by) || (options.preset ?? ''))}` : '';
    return { id: keys.of('gate', `${kind}/${owner}${key}`), options };
  });
}

/** Decides, within one claim, which jobs their groups, concurrency limits and rate limits allow to start. */
export class Limiter {
  /** When to try again, for a task that has used up its rate limit or a semaphore that is busy. */
  reopensAt = Infinity;
  readonly #semaphores: Semaphores;
  readonly #tasks: ReadonlyMap<string, TaskSpec>;
  readonly #limits = new Map<string, Limit[]>();

  constructor(semaphores: Semaphores, tasks: ReadonlyMap<string, TaskSpec>) {
    this.#semaphores = semaphores;
    this.#tasks = tasks;
  }

  /** How many jobs of each of these tasks could start, as far as a read without locks can tell. */
  *room(tasks: readonly TaskSpec[]): Subplan<Map<string, number>> {
    const { tx } = this.#semaphores;
    const limits = tasks.flatMap((task) =>
      limitsOf(task, tx.keys).flatMap((limit) => (limit.options.by ? [] : { ...limit, task })),
    );
    const unread = limits.map(({ id }) => id).filter((id) => !this.#semaphores.has(id));
    const [records] = unread.length > 0 ? yield* tx.read([{ kind: 'ids', ids: unread, peek: true }]) : [[]];
    const peeked = new Map<string, Semaphore>(records.map(({ id, head }) => [id, JSON.parse(head)]));
    const rooms = new Map<string, number>();
    for (const { id, options, task } of limits) {
      const stored = this.#semaphores.has(id) ? this.#semaphores.get(id) : peeked.get(id);
      const semaphore = { ...(stored ?? { id, holders: [] }), ...options };
      rooms.set(task.name, Math.min(rooms.get(task.name) ?? Infinity, Math.max(0, this.#roomIn(semaphore))));
    }
    return rooms;
  }

  knows(job: Job): boolean {
    return this.#limits.has(job.id);
  }

  /** Reads all that `admit` needs for the first job, and for as many of the others as is cheap, in a few batches. */
  *prepare(jobs: readonly Job[]): Subplan {
    const semaphores = this.#semaphores;
    const { tx } = semaphores;
    const taskOf = (job: Job): TaskSpec => this.#tasks.get(job.task) as TaskSpec;
    const neededInput = (job: Job): Value | undefined =>
      inputForKeys(job, [taskOf(job).concurrency?.by, taskOf(job).rateLimit?.by]);
    const limited = jobs.filter((job) => !this.knows(job) && isLimited(job, taskOf(job)));
    limited.length = countWithin(limited, (job) => sizeOf(neededInput(job)), KEY_BYTES);
    const bytesOf = yield* tx.values(limited.map(neededInput));
    for (const job of limited)
      this.#limits.set(
        job.id,
        limitsOf(taskOf(job), tx.keys, (path) => keyAt(job, path, bytesOf)),
      );

    const groupOf = (job: Job): string[] => (job.inGroup ? [job.group as string] : []);
    const groups = [...new Set(limited.flatMap(groupOf))];
    const ids = limited.flatMap((job) => [
      ...groupOf(job),
      ...(this.#limits.get(job.id) as Limit[]).map(({ id }) => id),
    ]);
    yield* semaphores.load(ids, { skipBusy: true, ahead: groups.map((id) => membersRead(id, 1)) });
    const locked = groups.filter((id) => semaphores.has(id));
    yield* advanceGroups(semaphores, locked);
  }

  /** Gives the job with its slots taken, or why it must wait. It takes nothing unless it can take all. */
  admit(job: Job): Job | Refusal {
    const semaphores = this.#semaphores;
    const { now } = semaphores.tx;
    const group = job.inGroup && semaphores.get(job.group as string);
    if (group && group.holders[0] !== job.id) return this.#block(job, group);

    const limits = this.#limits.get(job.id) as Limit[];
    const busy = limits.filter(({ id }) => !semaphores.has(id));
    if ((job.inGroup && !group) || busy.length > 0) {
      this.reopensAt = Math.min(this.reopensAt, now + BUSY_PAUSE);
      return busy.some(({ options }) => !options.by) ? 'task full' : 'busy';
    }
    for (const { id, options } of limits) {
      const { limit, by, per } = options;
      Object.assign(semaphores.get(id), { limit, wholeTask: !by }, per && { per });
    }
    for (const { id, options } of limits) {
      const semaphore = semaphores.get(id);
      if (semaphore.holders.includes(job.id) || this.#roomIn(semaphore) > 0) continue;
      if (!options.by) return 'task full';
      if (semaphore.per) semaphore.dueAt = Math.min(semaphore.dueAt ?? Infinity, reopensAt(semaphore, now));
      return this.#block(job, semaphore);
    }

    let admitted = job;
    for (const semaphore of limits.map(({ id }) => semaphores.get(id))) {
      if (semaphore.per) countStart(semaphore, semaphore.per, now);
      else admitted = useSlot(admitted, semaphore);
    }
    return admitted;
  }

  #block(job: Job, semaphore: Semaphore): Refusal {
    this.#semaphores.tx.save(amend(job, { blockedOn: semaphore.id }));
    return 'blocked';
  }

  #roomIn(semaphore: Semaphore): number {
    const { now } = this.#semaphores.tx;
    const room = roomIn(semaphore, now);
    if (room <= 0 && semaphore.per) this.reopensAt = Math.min(this.reopensAt, reopensAt(semaphore, now));
    return room;
  }
}

function reopensAt(semaphore: Semaphore, now: number): number {
  return endOfPause(semaphore.pause, now) ?? (startsSince(semaphore, now)[0]?.[0] ?? now) + (semaphore.per as number);
}

function countStart(semaphore: Semaphore, per: number, now: number): void {
  const starts = startsSince(semaphore, now);
  const step = starts.length < TIMES_KEPT ? 1 : Math.ceil(per / TIMES_KEPT);
  const time = Math.ceil(now / step) * step;
  const last = starts.at(-1);
  if (last && last[0] >= time) last[1]++;
  else starts.push([time, 1]);
  semaphore.starts = starts;
  semaphore.dueAt ??= time + per;
}

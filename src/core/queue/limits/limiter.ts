import { storedField } from '../../base/codec/stored-field.ts';
import { amend, type Job } from '../../model/job.ts';
import type { Concurrency, RateLimit, TaskSpec } from '../../worker/executor.ts';
import { type Keys, segment } from '../records/keys.ts';
import type { Step } from '../records/transaction.ts';
import { passTurns } from './release.ts';
import { type Gate, type Gates, roomIn, startsSince, useSlot } from './semaphores.ts';

/** A window keeps about this many distinct times. Past that, starts count as a little later than they were. */
const TIMES_KEPT = 100;

interface Limit {
  readonly id: string;
  readonly terms: Concurrency & Partial<RateLimit>;
}

/** `parked` takes one job out of the line. `shut` holds for every job of the task, so none needs to be touched. */
type Refusal = 'parked' | 'shut';

export function isControlled(job: Job, task: TaskSpec): boolean {
  return Boolean(job.inGroup || job.slots || task.concurrency || task.rateLimit);
}

function limitsOf(task: TaskSpec, keys: Keys, input?: Uint8Array): Limit[] {
  return (['concurrency', 'rateLimit'] as const).flatMap((kind) => {
    const terms = task[kind];
    const key = terms?.by ? `/${segment(storedField(input, terms.by) || (terms.preset ?? ''))}` : '';
    return terms ? { id: keys.of('gate', `${kind}/${segment(terms.of ?? task.name)}${key}`), terms } : [];
  });
}

/** Decides, within one claim, which jobs may start. */
export class Admission {
  /** When a task that is shut out by its rate can next start a job. */
  reopensAt = Infinity;
  readonly #gates: Gates;
  readonly #tasks: ReadonlyMap<string, TaskSpec>;
  readonly #limits = new Map<string, Limit[]>();

  constructor(gates: Gates, tasks: ReadonlyMap<string, TaskSpec>) {
    this.#gates = gates;
    this.#tasks = tasks;
  }

  /** How many jobs of each of these tasks could start, as far as a look without locks can tell. */
  *room(tasks: readonly TaskSpec[]): Step<Map<string, number>> {
    const { ledger } = this.#gates;
    const limits = tasks.flatMap((task) =>
      limitsOf(task, ledger.keys).flatMap((limit) => (limit.terms.by ? [] : { ...limit, task })),
    );
    const unread = limits.map(({ id }) => id).filter((id) => !this.#gates.has(id));
    const [records] = unread.length > 0 ? yield* ledger.read([{ kind: 'ids', ids: unread, peek: true }]) : [[]];
    const glimpsed = new Map<string, Gate>(records.map(({ id, head }) => [id, JSON.parse(head)]));
    const rooms = new Map<string, number>();
    for (const { id, terms, task } of limits) {
      const stored = this.#gates.has(id) ? this.#gates.get(id) : glimpsed.get(id);
      const gate = { ...(stored ?? { id, holders: [] }), ...terms };
      rooms.set(task.name, Math.min(rooms.get(task.name) ?? Infinity, Math.max(0, this.#roomIn(gate))));
    }
    return rooms;
  }

  knows(job: Job): boolean {
    return this.#limits.has(job.id);
  }

  /** Reads all that `admit` needs for these jobs, in a few batches. */
  *prepare(jobs: readonly Job[]): Step {
    const { ledger } = this.#gates;
    const taskOf = (job: Job): TaskSpec => this.#tasks.get(job.task) as TaskSpec;
    const controlled = jobs.filter((job) => !this.knows(job) && isControlled(job, taskOf(job)));
    const keyed = controlled.filter((job) => taskOf(job).concurrency?.by ?? taskOf(job).rateLimit?.by);
    const bytesOf = yield* ledger.values(keyed.map((job) => job.values.input));
    for (const job of controlled)
      this.#limits.set(job.id, limitsOf(taskOf(job), ledger.keys, bytesOf(job.values.input)));
    const groups = new Set(controlled.flatMap((job) => (job.inGroup ? (job.group as string) : [])));
    yield* this.#gates.load([
      ...groups,
      ...controlled.flatMap((job) => this.#limits.get(job.id)?.map(({ id }) => id) ?? []),
    ]);
    yield* passTurns(this.#gates, [...groups]);
  }

  /** Gives the job with its slots taken, or why it must wait. It takes nothing unless it can take all. */
  admit(job: Job): Job | Refusal {
    const gates = this.#gates;
    const { now } = gates.ledger;
    const group = job.inGroup && gates.get(job.group as string);
    if (group && group.holders[0] !== job.id) return this.#park(job, group);

    const limits = this.#limits.get(job.id) as Limit[];
    for (const { id, terms } of limits) {
      Object.assign(gates.get(id), { limit: terms.limit, wholeTask: !terms.by }, terms.per && { per: terms.per });
    }
    for (const { id, terms } of limits) {
      const gate = gates.get(id);
      if (gate.holders.includes(job.id) || this.#roomIn(gate) > 0) continue;
      if (!terms.by) return 'shut';
      if (gate.per) gate.dueAt = Math.min(gate.dueAt ?? Infinity, reopensAt(gate, now));
      return this.#park(job, gate);
    }

    let admitted = job;
    for (const gate of limits.map(({ id }) => gates.get(id))) {
      if (gate.per) countStart(gate, gate.per, now);
      else admitted = useSlot(admitted, gate);
    }
    return admitted;
  }

  #park(job: Job, gate: Gate): Refusal {
    this.#gates.ledger.save(amend(job, { parked: gate.id }));
    return 'parked';
  }

  #roomIn(gate: Gate): number {
    const { now } = this.#gates.ledger;
    const room = roomIn(gate, now);
    if (room <= 0 && gate.per) this.reopensAt = Math.min(this.reopensAt, reopensAt(gate, now));
    return room;
  }
}

function reopensAt(gate: Gate, now: number): number {
  return (startsSince(gate, now)[0]?.[0] ?? now) + (gate.per as number);
}

function countStart(gate: Gate, per: number, now: number): void {
  const starts = startsSince(gate, now);
  const step = starts.length < TIMES_KEPT ? 1 : Math.ceil(per / TIMES_KEPT);
  const time = Math.ceil(now / step) * step;
  const last = starts.at(-1);
  if (last && last[0] >= time) last[1]++;
  else starts.push([time, 1]);
  gate.starts = starts;
  gate.dueAt ??= time + per;
}

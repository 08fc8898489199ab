import type { RangeRead } from '../../contracts/queue-store.ts';
import { amend, type Job } from '../../model/job.ts';
import type { Keys } from '../records/keys.ts';
import { inLane } from '../records/ranges.ts';
import type { Ledger, Step } from '../records/transaction.ts';

/**
 * What stands between jobs and their start: a group, a concurrency limit, a rate limit or a cache entry in the making.
 * A job that cannot pass is parked at the gate, where claims never see it, until the gate lets it go.
 */
export interface Gate {
  readonly id: string;
  limit: number;
  /** The ids of the jobs that have its slots. A parked job is given one before it is let go, so none is lost. */
  holders: string[];
  /** The holders that have yet to use their slots, and how many times running such slots have been taken back. */
  lent?: string[];
  lapses?: number;
  /** For a rate limit, which has no holders: its window, and the starts within it as [time, count]. */
  per?: number;
  starts?: [time: number, count: number][];
  wholeTask?: boolean;
  /** When a worker must look at it again, if no job's end will make one. */
  dueAt?: number | undefined;
}

export function dueGatesRead(keys: Keys, limit: number): RangeRead {
  return { kind: 'range', ...inLane('work', keys.of('reopens')), limit, peek: true };
}

export function startsSince(gate: Gate, now: number): NonNullable<Gate['starts']> {
  return gate.starts?.filter(([time]) => time + (gate.per as number) > now) ?? [];
}

/** How many more jobs it could let through now. */
export function roomIn(gate: Gate, now: number): number {
  return gate.limit - gate.holders.length - startsSince(gate, now).reduce((sum, [, count]) => sum + count, 0);
}

export function withSlot(job: Job, gate: Gate): Job {
  if (!gate.holders.includes(job.id)) gate.holders.push(job.id);
  return job.slots?.includes(gate.id) ? job : amend(job, { slots: [...(job.slots ?? []), gate.id] });
}

/** The job is using the slot, which can then no longer be taken back. */
export function useSlot(job: Job, gate: Gate): Job {
  if (gate.lent?.includes(job.id)) Object.assign(gate, { lent: gate.lent.filter((id) => id !== job.id), lapses: 0 });
  return withSlot(job, gate);
}

/**
 * The gates that one transaction has read. It takes one lock for all of a namespace's gates: a batch of jobs
 * touches them in no fixed order, so locking each would deadlock. Jobs that meet no gate never take it.
 */
export class Gates {
  readonly ledger: Ledger;
  readonly #gates = new Map<string, Gate>();
  /** Each as it was read, or undefined if it was missing. */
  readonly #before = new Map<string, string | undefined>();
  #locked = false;

  constructor(ledger: Ledger) {
    this.ledger = ledger;
  }

  has(id: string): boolean {
    return this.#gates.has(id);
  }

  get(id: string): Gate {
    return this.#gates.get(id) as Gate;
  }

  *load(ids: Iterable<string>): Step {
    const { ledger } = this;
    const unread = [...new Set(ids)].filter((id) => !this.has(id));
    if (unread.length === 0) return;
    const lock = ledger.keys.of('gate');
    const [locks, records] = yield* ledger.read([
      { kind: 'ids', ids: this.#locked ? [] : [lock] },
      { kind: 'ids', ids: unread, peek: true },
    ]);
    if (!this.#locked && locks.length === 0) ledger.saveNote(lock, 'lock');
    this.#locked = true;
    for (const id of unread) this.#gates.set(id, { id, limit: 1, holders: [] });
    for (const gate of ledger.notes<Gate>(records)) this.#gates.set(gate.id, gate);
    for (const { id, head } of records) this.#before.set(id, head);
  }

  /** Writes those that changed. One that nobody holds or waits for is deleted. */
  save(): void {
    const { ledger } = this;
    for (const [id, gate] of this.#gates) {
      const before = this.#before.get(id);
      // No job is parked at a task's one gate, so none is woken. A slot left free may suit another worker.
      if (gate.wholeTask && gate.holders.length < JSON.parse(before ?? '{}').holders?.length) ledger.announce('queues');
      if (gate.holders.length === 0 && gate.dueAt === undefined) {
        if (before) ledger.removeNote(id);
      } else if (JSON.stringify(gate) !== before) {
        ledger.saveNote(id, gate, {
          work: gate.dueAt === undefined ? undefined : ledger.keys.timed('reopens', gate.dueAt, id),
        });
      }
    }
  }

  /** The soonest time at which one of them needs a look. */
  dueAt(): number {
    return [...this.#gates.values()].reduce((soonest, { dueAt = Infinity }) => Math.min(soonest, dueAt), Infinity);
  }
}

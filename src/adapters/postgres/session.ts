import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { Answer, Commit, Plan, Read, RecordContent, Reply } from '../../core/contracts/queue-store.ts';
import { PartLocks } from './part-locks.ts';
import { ReadAhead } from './read-ahead.ts';
import { checkVersion } from './schema.ts';
import { groupReads, type Selects } from './selects.ts';
import type { ServerClock } from './server-clock.ts';
import { identifier, type Queryable, queryInlined, type Rows, type Statement } from './statements.ts';

/** What every session of one store needs. */
export interface StoreSchema {
  readonly schema: string;
  readonly name: string;
  readonly selects: Selects;
  readonly clock: ServerClock;
}

/** The commit, or what the plan threw, which is no fault of the database's. */
export type PlanResult<T> = { readonly commit: Commit<T>; readonly now: number } | { readonly thrown: unknown };

/** It is read last, so that its time is not from before a wait for locks. */
export function statusSql(schema: string): string {
  return `SELECT extract(epoch FROM clock_timestamp())::float8 * 1000 AS now, version FROM ${identifier(schema)}.format`;
}

/** Gives the server's time from the rows of `statusSql`, unless the format is too new. */
export function readStatus({ name, clock }: StoreSchema, rows: Rows | undefined, sentAt: number): number {
  const [now, version] = rows?.[0] ?? [];
  checkVersion(Number(version), name);
  clock.saw(Number(now), sentAt);
  return Math.floor(Number(now));
}

/** Reads on one connection, with at most one round trip for each batch. */
export class Session {
  readonly #client: Queryable;
  readonly #target: StoreSchema;
  readonly #locking: boolean;
  readonly #known = new ReadAhead();
  readonly #parts: PartLocks;

  constructor(client: Queryable, target: StoreSchema, locking: boolean) {
    this.#client = client;
    this.#target = target;
    this.#locking = locking;
    this.#parts = new PartLocks(target.schema);
  }

  /** `opening` runs first, in the same round trip. */
  async answer(reads: readonly Read[], opening: readonly string[]): Promise<Reply> {
    const { schema, selects } = this.#target;
    const ahead = reads.flatMap((read) => (this.#locking && read.kind === 'ids' && read.ahead) || []);
    const asked = [...reads, ...ahead].filter((read) => read.kind !== 'ids' || read.ids.length > 0);
    const statements: Statement<string>[] = [];
    const add = (statement: Statement<string>): number => statements.push(statement) - 1;

    const groups = groupReads(asked);
    const [locksAt, groupsAt]: [number[], number[]] = [[], []];
    for (const group of groups) {
      const [read] = group;
      if (this.#locking && read.kind === 'ids') for (const lock of this.#parts.lock(read)) locksAt.push(add(lock));
      groupsAt.push(add(selects.of(group, this.#locking)));
    }
    add([statusSql(schema), []]);
    const sentAt = monotonicNow();
    const results = await queryInlined(this.#client, opening, statements);
    const now = readStatus(this.#target, results.at(-1), sentAt);

    const all = groups.flatMap((group, at) => selects.answers(group, results[groupsAt[at] as number] as Rows));
    const firstAhead = asked.length - ahead.length;
    if (this.#locking)
      for (const [at, read] of asked.entries()) this.#known.add(read, all[at] as RecordContent[], at >= firstAhead);
    let next = 0;
    const answers = reads.map((read) => (read === asked[next] ? (all[next++] as Answer) : []));
    return { now, answers, busy: locksAt.flatMap((at) => results[at]?.flat() as string[]) };
  }

  run<T>(plan: Plan<T>, opening: readonly string[]): Promise<PlanResult<T>> {
    return answerPlan(plan, (reads, last) => {
      const answers = last && this.#known.answer(reads);
      return last && answers ? { now: last.now, answers } : this.answer(reads, last ? [] : opening);
    });
  }
}

/** Runs a plan to its end. `answer` gets each batch of reads with the reply before it, and at the end an empty batch. */
export async function answerPlan<T>(
  plan: Plan<T>,
  answer: (reads: readonly Read[], last: Reply | undefined) => Reply | Promise<Reply>,
): Promise<PlanResult<T>> {
  const steps = plan();
  let reply: Reply | undefined;
  for (;;) {
    let step: ReturnType<typeof steps.next>;
    try {
      step = steps.next(reply as Reply);
    } catch (thrown) {
      return { thrown };
    }
    // A plan that reads nothing still needs the opening, and the check of the format.
    reply = await answer(step.done ? [] : step.value, reply);
    if (step.done) return { commit: step.value, now: reply.now };
  }
}

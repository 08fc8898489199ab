// An optimistic plan runs on guessed answers. Its checks, its writes and its COMMIT then take one round trip:
// each check makes the real read, with its locks, and marks the transaction as stale if the answer differs.

import type { IdsRead, Plan, RangeRead, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import { runPlan } from '../../core/queue/stores/run-plan.ts';
import type { Parameter } from './pipeline.ts';
import { type RecentWrites, sizeOf } from './recent-writes.ts';
import { MIGRATIONS } from './schema.ts';
import { takesLocks, toRecord } from './selects.ts';
import { type PlanResult, type StoreSchema, statusSql } from './session.ts';
import type { Rows, Statement } from './statements.ts';

const MARK_STALE = "set_config('tidework.stale', 'on', true)";
/** The condition of every write. A wrong guess is so no error, and leaves nothing in the server's log. */
export const IS_FRESH = "current_setting('tidework.stale', true) IS DISTINCT FROM 'on'";

/** Milliseconds by which the server's clock may have passed the guess. */
const MOST_LATE = 250;
/** A plan that reads or writes more gains little, and would hold its locks while the bytes travel. */
const MOST_BYTES = 64 * 1024;
const MOST_READS = 50;

type Guessable = IdsRead | RangeRead;

/** One run of a plan on guesses. */
interface Guess<T> {
  readonly result: PlanResult<T>;
  /** One for each read, and a last one for the time and the format, which gives the status. */
  readonly checks: Statement<Parameter>[];
  readonly reads: readonly Guessable[];
}

/** The guesses of one call. A check that fails gives the true answer, so the next guess is better. */
export class Guesses {
  readonly #target: StoreSchema;
  readonly #recent: RecentWrites;
  /** By read. Undefined for an answer that is too large to guess. */
  readonly #corrections = new Map<string, RecordContent[] | undefined>();

  constructor(target: StoreSchema, recent: RecentWrites) {
    this.#target = target;
    this.#recent = recent;
  }

  /** Gives undefined if the plan cannot be run on guesses. */
  run<T>(plan: Plan<T>): Guess<T> | undefined {
    const now = this.#target.clock.guess();
    if (now === undefined) return undefined;
    const guessed: [Guessable, RecordContent[]][] = [];
    let isGuessable = true;
    const answer = (read: Read): RecordContent[] => {
      if (read.kind === 'ids' && read.ids.length === 0) return [];
      const records = guessed.length < MOST_READS ? this.#guess(read) : undefined;
      isGuessable = records !== undefined;
      if (!records) throw new RangeError('This read cannot be guessed.');
      guessed.push([read as Guessable, records]);
      return records.map(({ id, head, body }) => ({ id, head, body }));
    };

    let result: PlanResult<T>;
    try {
      result = { commit: runPlan(plan, now, answer), now };
    } catch (thrown) {
      result = { thrown };
    }
    const reads = guessed.map(([read]) => read);
    const writes = 'commit' in result ? [...result.commit.insert, ...result.commit.update] : [];
    const isLarge = writes.reduce((sum, record) => sum + sizeOf(record), 0) > MOST_BYTES;
    if (!isGuessable || (isLarge && reads.length > 0)) return undefined;
    return { result, reads, checks: [...guessed.map((pair) => this.#check(...pair)), this.#checkStatus(now)] };
  }

  /** Learns from the rows of a guess's checks, and gives true if all of them held. */
  held({ reads }: Guess<unknown>, results: readonly Rows[]): boolean {
    for (const [at, read] of reads.entries()) {
      const [row] = results[at] as Rows;
      if (row) this.#corrections.set(JSON.stringify(read), fromText(row[0]));
    }
    return results.every(([row]) => !row?.at(-1));
  }

  #guess(read: Read): RecordContent[] | undefined {
    const key = JSON.stringify(read);
    if (this.#corrections.has(key)) return this.#corrections.get(key);
    const isById = read.kind === 'ids' ? !read.parts : read.kind === 'range' && read.index === 'id';
    return isById ? this.#recent.guess(read as Guessable) : undefined;
  }

  /** It gives a row only if the guess was wrong. */
  #check(read: Guessable, records: readonly RecordContent[]): Statement<Parameter> {
    const [select, values] = this.#target.selects.of([read], takesLocks(read));
    const order = read.kind === 'range' && read.reverse ? 'DESC' : '';
    const lines = `string_agg(concat_ws(E'\\t', id, head, hex), E'\\n' ORDER BY id ${order})`;
    const answer = `SELECT coalesce(${lines}, '') AS answer FROM (${select}) AS found`;
    const correction = `CASE WHEN octet_length(answer) <= ${MOST_BYTES} THEN answer END`;
    const sql = `SELECT ${correction}, ${MARK_STALE} FROM (${answer}) AS real WHERE answer <> $${values.length + 1}`;
    return [sql, [...values, toText(records)]];
  }

  #checkStatus(now: number): Statement<Parameter> {
    const holds = `now >= $1::float8 AND now < $1::float8 + ${MOST_LATE} AND version <= ${MIGRATIONS.length}`;
    const status = statusSql(this.#target.schema);
    return [
      `SELECT now, version, CASE WHEN NOT (${holds}) THEN ${MARK_STALE} END FROM (${status}) AS status`,
      [`${now}`],
    ];
  }
}

/** Neither an id nor the JSON that Tidework writes has a tab or a line break. */
function toText(records: readonly RecordContent[]): string {
  const hexOf = (body: Uint8Array | undefined): string => (body ? `\t${Buffer.from(body).toString('hex')}` : '');
  return records.map(({ id, head, body }) => `${id}\t${head}${hexOf(body)}`).join('\n');
}

function fromText(text: string | null | undefined): RecordContent[] | undefined {
  return text === '' ? [] : text?.split('\n').map((line) => toRecord(line.split('\t')));
}

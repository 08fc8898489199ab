import type { IdsRead } from '../../core/contracts/queue-store.ts';
import type { Statement } from './statements.ts';

/** The server's table of locks has room for 64 a connection, on average. */
const MOST_PARTS = 100;

const WHOLE = 'hashtextextended($1, 0)';
const PART = `hashtextextended(part, ${WHOLE})`;
const EACH_PART = 'json_array_elements_text($2::json) WITH ORDINALITY AS parts (part, number)';
const IS_BUSY = `CASE WHEN number <= $3 THEN NOT pg_try_advisory_xact_lock(${PART}) ELSE true END`;

/**
 * The parts of records that one transaction has locked, as advisory locks. It also shares the lock of the record's row,
 * which keeps out whoever locks the whole record, as the first release does.
 */
export class PartLocks {
  readonly #schema: string;
  /** By record: how many parts it has asked for, or `all`. */
  readonly #held = new Map<string, number | 'all'>();

  constructor(schema: string) {
    this.#schema = schema;
  }

  /** Gives the statements that take the locks. The only values in their rows are the parts that are busy. */
  lock({ ids, parts = [], skipBusy }: IdsRead): Statement<string>[] {
    const name = `tidework ${this.#schema} ${ids}`;
    const held = this.#held.get(name);
    if (held === 'all' || parts.length === 0) return [];
    if (held === undefined && parts.length > MOST_PARTS) {
      this.#held.set(name, 'all');
      return [[`SELECT FROM pg_advisory_xact_lock(${WHOLE})`, [name]]];
    }

    this.#held.set(name, (held ?? 0) + parts.length);
    const room = Math.max(0, MOST_PARTS - (held ?? 0));
    const first: Statement<string>[] = held ? [] : [[`SELECT FROM pg_advisory_xact_lock_shared(${WHOLE})`, [name]]];
    // Every transaction waits for parts in the same order, so no two wait for each other.
    const busy = skipBusy
      ? `SELECT part FROM ${EACH_PART} WHERE ${IS_BUSY}`
      : `SELECT FROM ${EACH_PART}, pg_advisory_xact_lock(${PART})`;
    return [...first, [busy, [name, JSON.stringify(parts.toSorted()), ...(skipBusy ? [String(room)] : [])]]];
  }
}

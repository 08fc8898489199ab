import type { IdsRead } from '../../core/contracts/queue-store.ts';
import { LOCK_WAIT, type Statement } from './statements.ts';

/**
 * The server's table of locks has room for 64 a connection, on average. So past this many, a transaction locks the
 * whole record if it can still wait, and otherwise takes the later parts for busy.
 */
const MOST_PARTS = 100;

const WHOLE = 'hashtextextended($1, 0)';
const PART = `hashtextextended(part, ${WHOLE})`;
const EACH_PART = 'json_array_elements_text($2::json) WITH ORDINALITY AS parts (part, number)';
const IS_BUSY = `CASE WHEN number <= $3 THEN NOT pg_try_advisory_xact_lock(${PART}) ELSE true END`;

const setLockTimeout = (time: string): Statement<string> => [
  "SELECT FROM set_config('lock_timeout', $1, true)",
  [time],
];

/**
 * The parts of records that one transaction has locked, as advisory locks. It also shares the lock of the record's row,
 * which keeps out whoever locks the whole record, as the first release does.
 */
export class PartLocks {
  readonly #schema: string;
  /** By record: how many parts it has tried for without waiting, or `all` if it has the whole. */
  readonly #tried = new Map<string, number | 'all'>();

  constructor(schema: string) {
    this.#schema = schema;
  }

  /** Gives the statements that take the locks. The only values in their rows are the parts that are busy. */
  lock({ ids, parts = [], skipBusy }: IdsRead): Statement<string>[] {
    const name = `tidework ${this.#schema} ${ids}`;
    const tried = this.#tried.get(name);
    if (tried === 'all' || parts.length === 0) return [];
    if (tried === undefined && parts.length > MOST_PARTS) {
      this.#tried.set(name, 'all');
      return [[`SELECT FROM pg_advisory_xact_lock(${WHOLE})`, [name]]];
    }

    this.#tried.set(name, (tried ?? 0) + (skipBusy ? parts.length : 0));
    const share: Statement<string> = [`SELECT FROM pg_advisory_xact_lock_shared(${WHOLE})`, [name]];
    // Every transaction waits for parts in the same order, so no two wait for each other.
    const take: Statement<string> = skipBusy
      ? [
          `SELECT part FROM ${EACH_PART} WHERE ${IS_BUSY}`,
          [name, JSON.stringify(parts), `${MOST_PARTS - (tried ?? 0)}`],
        ]
      : [`SELECT FROM ${EACH_PART}, pg_advisory_xact_lock(${PART})`, [name, JSON.stringify(parts.toSorted())]];
    if (tried === undefined) return [share, take];
    // A later wait is out of that order. It gives up soon, and the transaction is tried again.
    return skipBusy ? [take] : [setLockTimeout('50ms'), take, setLockTimeout(LOCK_WAIT)];
  }
}

// Each commit writes a receipt, so that one whose answer is lost can be looked up. The status of its transaction id
// would not do: after a crash or a failover, the server may give that id to another transaction.

import { randomText } from '../../core/base/ids.ts';
import { monotonicNow } from '../../core/base/time/real-time.ts';
import type { StoredRecord } from '../../core/contracts/queue-store.ts';
import { identifier, type Queryable, query } from './statements.ts';

/** It sorts after the ids of every namespace. */
const PREFIX = '~~receipt/';
const KEPT = 3_600_000;
const SERVER_TIME = 'extract(epoch FROM clock_timestamp()) * 1000';

/** Its head is the server's time and the commit's number, which is 0 if it is void. */
export type Receipt = StoredRecord;

/** The receipts of one store. A row is used again once its commit is settled, so there are only a few. */
export class Receipts {
  readonly #table: string;
  readonly #freeIds: string[] = [];
  #commits = 0;
  #pruneAt = 0;

  constructor(schema: string) {
    this.#table = `${identifier(schema)}.records`;
  }

  issue(now: number): Receipt {
    return { id: this.#freeIds.pop() ?? PREFIX + randomText(16), head: JSON.stringify([now, ++this.#commits]) };
  }

  settled({ id }: Receipt): void {
    this.#freeIds.push(id);
  }

  /** The part of a commit's statement that writes the receipt. If that has been voided, its null head fails the commit. */
  write({ id, head }: Receipt, values: unknown[], condition: string): string {
    return `INSERT INTO ${this.#table} AS old (id, head) SELECT $${values.push(id)}::text, $${values.push(head)}::text
      WHERE ${condition} ON CONFLICT (id) DO UPDATE SET head = CASE WHEN old.head NOT LIKE '%,0]' THEN excluded.head END`;
  }

  /**
   * Whether the receipt's transaction committed, or undefined if it is too old to tell. This is a write, so that it waits
   * for that transaction if it is still open, and for a standby as that transaction would have. It voids a receipt that
   * it does not find, since the commit may still be on its way through the network. So may a look-up, and the id is never used again.
   */
  async wasCommitted(client: Queryable, { id, head }: Receipt): Promise<boolean | undefined> {
    const sql = `INSERT INTO ${this.#table} AS old (id, head) VALUES ($1, '[' || floor(${SERVER_TIME}) || ',0]')
      ON CONFLICT (id) DO UPDATE SET head = CASE WHEN old.head = $2 THEN old.head ELSE excluded.head END
      RETURNING head, ${SERVER_TIME}`;
    const [rows] = await query(client, sql, [id, head]);
    const [stored, now] = rows?.[0] ?? [];
    if (stored === head) return true;
    return Number(now) - JSON.parse(head)[0] < KEPT ? false : undefined;
  }

  /** A statement that deletes the receipts of processes that have gone, when it is time to. */
  pruning(): string[] {
    if (monotonicNow() < this.#pruneAt) return [];
    this.#pruneAt = monotonicNow() + KEPT;
    // The CASE keeps the server from parsing the head of any other record.
    const time = `CASE WHEN starts_with(id, '${PREFIX}') THEN (head::json ->> 0)::float8 END`;
    const old = `SELECT id FROM ${this.#table} WHERE id > '${PREFIX}' AND ${time} < ${SERVER_TIME} - ${KEPT}`;
    return [`DELETE FROM ${this.#table} WHERE id = ANY (ARRAY(${old} FOR UPDATE SKIP LOCKED))`];
  }
}

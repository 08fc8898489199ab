import type { Answer, Commit, Read, StoredRecord } from '../../core/contracts/queue-store.ts';
import { binaryArray } from './arrays.ts';
import type { Rows, Statement } from './statements.ts';
import { identifier } from './statements.ts';

const COLUMNS = "id, head, encode(body, 'hex')";

function takesLocks(read: Read): boolean {
  return (read.kind === 'ids' || read.kind === 'range') && !read.peek;
}

/** The statements for one schema's records. */
export class Records {
  readonly #table: string;

  constructor(schema: string) {
    this.#table = `${identifier(schema)}.records`;
  }

  select(read: Read, locking: boolean): Statement<string> {
    const lock = locking && takesLocks(read) ? 'FOR UPDATE' : '';
    if (read.kind === 'ids') {
      const ids = 'ARRAY(SELECT json_array_elements_text($1::json))';
      const sql = `SELECT ${COLUMNS} FROM ${this.#table} WHERE id = ANY (${ids}) ORDER BY id ${lock}`;
      return [sql, [JSON.stringify(read.ids)]];
    }
    const { index, from, to } = read;
    const inRange = (end = '$2'): string => `FROM ${this.#table} WHERE ${index} >= $1 AND ${index} < ${end}`;
    switch (read.kind) {
      case 'range': {
        const order = `ORDER BY ${index} ${read.reverse ? 'DESC' : ''} LIMIT $3`;
        const sql = `SELECT ${COLUMNS} ${inRange()} ${order} ${lock && `${lock} SKIP LOCKED`}`;
        return [sql, [from, to, String(read.limit)]];
      }
      case 'count':
        return [`SELECT count(*) ${inRange()}`, [from, to]];
      case 'lanes': {
        // It seeks from the end, since the front of a busy lane is a long run of dead entries until the next vacuum.
        const last = (end?: string): string => `(SELECT ${index} ${inRange(end)} ORDER BY ${index} DESC LIMIT 1)`;
        const [lane, found] = ["split_part(key, '|', 1)", 'FROM lasts WHERE key IS NOT NULL'];
        const lasts = `SELECT ${last()} UNION ALL SELECT ${last(`least(key, ${lane} || '|')`)} ${found}`;
        return [`WITH RECURSIVE lasts (key) AS (${lasts}) SELECT ${lane} ${found} ORDER BY key`, [from, to]];
      }
    }
  }

  /** One statement for all the writes. It ends with what `last` gives, which may add to the values. */
  write(commit: Commit, last: (values: unknown[]) => string): Statement {
    const values: unknown[] = [];
    const parts: string[] = [];
    if (commit.delete.length > 0) {
      parts.push(`removed AS (DELETE FROM ${this.#table} WHERE id = ANY ($${values.push(commit.delete)}::text[]))`);
    }
    if (commit.update.length > 0) {
      // This is an upsert, since the cached plan of an UPDATE with a join would be wrong once the table had grown.
      parts.push(`updated AS (INSERT INTO ${this.#table} ${rowsOf(commit.update, values)} ON CONFLICT (id)
        DO UPDATE SET list = excluded.list, work = excluded.work, head = excluded.head, body = excluded.body)`);
    }
    if (commit.insert.length > 0) parts.push(`added AS (INSERT INTO ${this.#table} ${rowsOf(commit.insert, values)})`);
    return [(parts.length > 0 ? `WITH ${parts.join()} ` : '') + last(values), values];
  }

  /** Inserts those whose ids are free, and gives their ids. */
  insertIfAbsent(records: readonly StoredRecord[]): Statement {
    const values: unknown[] = [];
    return [`INSERT INTO ${this.#table} ${rowsOf(records, values)} ON CONFLICT DO NOTHING RETURNING id`, values];
  }
}

export function toAnswer(read: Read, rows: Rows): Answer {
  if (read.kind === 'count') return Number(rows[0]?.[0]);
  if (read.kind === 'lanes') return rows.map(([lane]) => lane as string);
  return rows.map(([id, head, hex]) => ({
    id: id as string,
    head: head as string,
    body: typeof hex === 'string' ? Buffer.from(hex, 'hex') : undefined,
  }));
}

/** The records as a query over arrays, which it adds to `values`. */
function rowsOf(records: readonly StoredRecord[], values: unknown[]): string {
  const columns = (['id', 'list', 'work', 'head', 'body'] as const).map((name) => {
    const type = name === 'body' ? 'bytea' : 'text';
    const elements = records.map((record) => record[name]);
    return `unnest($${values.push(binaryArray(type, elements))}::${type}[])`;
  });
  return `SELECT ${columns.join()}`;
}

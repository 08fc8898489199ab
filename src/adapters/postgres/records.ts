import type { Answer, Commit, KeyRange, Read, StoredRecord } from '../../core/contracts/queue-store.ts';
import type { Rows } from './connection.ts';
import { identifier, literal } from './sql-text.ts';

const COLUMNS = "id, head, encode(body, 'hex')";

export type Statement = [text: string, values: unknown[]];

export function takesLocks(read: Read): boolean {
  return (read.kind === 'ids' || read.kind === 'range') && !read.peek;
}

/** The statements for one schema's records. */
export class Records {
  readonly #table: string;

  constructor(schema: string) {
    this.#table = `${identifier(schema)}.records`;
  }

  /** Keys are written into the text, since only statements without parameters can share a round trip. */
  select(read: Read, locking: boolean): string {
    const lock = locking && takesLocks(read) ? 'FOR UPDATE' : '';
    switch (read.kind) {
      case 'ids': {
        const ids = `ARRAY(SELECT json_array_elements_text(${literal(JSON.stringify(read.ids))}))`;
        return `SELECT ${COLUMNS} FROM ${this.#table} WHERE id = ANY (${ids}) ORDER BY id ${lock}`;
      }
      case 'range': {
        const order = `ORDER BY ${read.index} ${read.reverse ? 'DESC' : ''} LIMIT ${Number(read.limit)}`;
        return `SELECT ${COLUMNS} ${this.#inRange(read)} ${order} ${lock && `${lock} SKIP LOCKED`}`;
      }
      case 'count':
        return `SELECT count(*) ${this.#inRange(read)}`;
      case 'lanes': {
        const first = (from?: string): string =>
          `(SELECT split_part(${read.index}, '|', 1) ${this.#inRange(read, from)} ORDER BY ${read.index} LIMIT 1)`;
        return `WITH RECURSIVE lanes (lane) AS (
          SELECT ${first()} UNION ALL SELECT ${first("lane || '}'")} FROM lanes WHERE lane IS NOT NULL
        ) SELECT lane FROM lanes WHERE lane IS NOT NULL`;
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
      parts.push(`updated AS (
        UPDATE ${this.#table} old SET list = new.list, work = new.work, head = new.head, body = new.body
        FROM (${rowsOf(commit.update, values)}) new WHERE old.id = new.id)`);
    }
    if (commit.insert.length > 0) parts.push(`added AS (INSERT INTO ${this.#table} ${rowsOf(commit.insert, values)})`);
    return [(parts.length > 0 ? `WITH ${parts.join()} ` : '') + last(values), values];
  }

  /** Inserts those whose ids are free, and gives their ids. */
  insertIfAbsent(records: readonly StoredRecord[]): Statement {
    const values: unknown[] = [];
    return [`INSERT INTO ${this.#table} ${rowsOf(records, values)} ON CONFLICT DO NOTHING RETURNING id`, values];
  }

  #inRange({ index, from, to }: KeyRange, start = literal(from)): string {
    return `FROM ${this.#table} WHERE ${index} >= ${start} AND ${index} < ${literal(to)}`;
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

/** The records as a query over arrays, which it adds to `values`. Bodies travel as one binary parameter, not as hex. */
function rowsOf(records: readonly StoredRecord[], values: unknown[]): string {
  const array = (type: string, of: (record: StoredRecord) => unknown): string =>
    `$${values.push(records.map((record) => of(record) ?? null))}::${type}[]`;
  let next = 1;
  const startOf = ({ body }: StoredRecord): number => {
    const start = next;
    next += body?.length ?? 0;
    return start;
  };
  const columns = [
    ...(['id', 'list', 'work', 'head'] as const).map((name) => array('text', (record) => record[name])),
    array('integer', startOf),
    array('integer', ({ body }) => body?.length),
  ];
  const bodies = values.push(Buffer.concat(records.flatMap(({ body }) => body ?? [])));
  return `SELECT id, list, work, head, substr($${bodies}::bytea, start, size) AS body
    FROM unnest(${columns.join()}) AS given (id, list, work, head, start, size)`;
}

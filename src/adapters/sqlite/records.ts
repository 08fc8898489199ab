import type {
  Answer,
  Commit,
  KeyRange,
  RangeRead,
  Read,
  RecordContent,
  StoredRecord,
} from '../../core/contracts/queue-store.ts';
import { countWithin } from '../../core/queue/records/ranges.ts';
import { seekLanes } from '../../core/queue/stores/run-plan.ts';
import { LARGEST_BATCH } from '../../core/queue/stores/store-kit.ts';
import type { Connection } from './connection.ts';
import { joinedRows } from './joined-rows.ts';

type Row = { id: string; head: string; body: Uint8Array | null };

function inRange({ index }: KeyRange): string {
  return `FROM tidework_records WHERE ${index} >= ? AND ${index} < ?`;
}

function firstIn(read: RangeRead): string {
  return `${inRange(read)} ORDER BY ${read.index} ${read.reverse ? 'DESC' : ''} LIMIT +?`;
}

/** SQLite knows a body's length without reading it. */
function limitOf(connection: Connection, read: RangeRead): number {
  if (!read.bytes || read.limit <= 1) return read.limit;
  const statement = connection.statement<{ size: number | null }>(`SELECT length(body) size ${firstIn(read)}`);
  return countWithin(statement.all(read.from, read.to, read.limit), ({ size }) => Number(size), read.bytes);
}

function toRecord({ id, head, body }: Row): RecordContent {
  return { id, head, body: body ?? undefined };
}

export function answer(connection: Connection, read: Read): Answer {
  switch (read.kind) {
    case 'ids': {
      const sql = 'SELECT id, head, body FROM tidework_records WHERE id IN (SELECT value FROM json_each(?))';
      return read.ids.length > 0 ? connection.statement<Row>(sql).all(JSON.stringify(read.ids)).map(toRecord) : [];
    }
    case 'range': {
      const sql = `SELECT id, head, body ${firstIn(read)}`;
      const parameters = [read.from, read.to, limitOf(connection, read)];
      const isClaim = read.index === 'work' && read.limit > 8 && read.limit <= 2 * LARGEST_BATCH;
      const joined = isClaim ? joinedRows(connection, sql, parameters) : undefined;
      if (joined) return joined;
      const rows = connection.statement<Row>(sql).all(...parameters);
      return rows.map(toRecord);
    }
    case 'count': {
      const sql = `SELECT count(*) n ${inRange(read)}`;
      return Number(connection.statement<{ n: number }>(sql).get(read.from, read.to)?.n);
    }
    case 'lanes': {
      const sql = `SELECT ${read.index} key ${inRange(read)} ORDER BY 1 LIMIT 1`;
      const first = connection.statement<{ key: string }>(sql);
      return seekLanes(read.from, (from) => first.get(from, read.to)?.key);
    }
  }
}

export function write(connection: Connection, commit: Commit): void {
  for (const id of commit.delete) connection.statement('DELETE FROM tidework_records WHERE id = ?').run(id);
  putAll(connection, commit.update, UPDATE);
  putAll(connection, commit.insert, INSERT);
}

/** A call into the driver costs more than a row does, so rows go many to a statement. */
const ROWS = 50;

/** Gives the statement for one row, and the one for `ROWS` rows. */
function statementsOf(verb: string): [one: string, many: string] {
  const sql = (rows: number): string =>
    `${verb} INTO tidework_records (id, list, work, head, body) VALUES ${Array(rows).fill('(?, ?, ?, ?, ?)')}`;
  return [sql(1), sql(ROWS)];
}

/** FAIL spares SQLite a journal for the statement: the transaction is rolled back anyway. */
const INSERT = statementsOf('INSERT OR FAIL');
/** A record that has grown moves to the table's end, where an update would split its page. */
const UPDATE = statementsOf('REPLACE');

function putAll(connection: Connection, records: readonly StoredRecord[], [one, many]: [string, string]): void {
  for (let at = 0; at < records.length; ) {
    const count = records.length - at >= ROWS ? ROWS : 1;
    const parameters = [];
    for (const end = at + count; at < end; at++) {
      const { id, list = null, work = null, head, body = null } = records[at] as StoredRecord;
      parameters.push(id, list, work, head, body);
    }
    connection.statement(count === 1 ? one : many).run(...parameters);
  }
}

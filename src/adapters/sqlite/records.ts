import type { Answer, Commit, KeyRange, Read, RecordContent } from '../../core/contracts/queue-store.ts';
import { seekLanes } from '../../core/storage/store-kit.ts';
import type { Connection } from './connection.ts';

type Row = { id: string; head: string; body: Uint8Array | null };

function inRange({ index }: KeyRange): string {
  return `FROM tidework_records WHERE ${index} >= ? AND ${index} < ?`;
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
      const sql = `SELECT id, head, body ${inRange(read)} ORDER BY ${read.index} ${read.reverse ? 'DESC' : ''} LIMIT +?`;
      return connection.statement<Row>(sql).all(read.from, read.to, read.limit).map(toRecord);
    }
    case 'count':
      return Number(
        connection.statement<{ n: number }>(`SELECT count(*) n ${inRange(read)}`).get(read.from, read.to)?.n,
      );
    case 'lanes': {
      const first = connection.statement<{ key: string }>(
        `SELECT ${read.index} key ${inRange(read)} ORDER BY 1 LIMIT 1`,
      );
      return seekLanes(read.from, (from) => first.get(from, read.to)?.key);
    }
  }
}

export function write(connection: Connection, commit: Commit): void {
  const insert = connection.statement(
    'INSERT INTO tidework_records (list, work, head, body, id) VALUES (?, ?, ?, ?, ?)',
  );
  const update = connection.statement(
    'UPDATE tidework_records SET list = ?, work = ?, head = ?, body = ? WHERE id = ?',
  );
  const remove = connection.statement('DELETE FROM tidework_records WHERE id = ?');
  for (const id of commit.delete) remove.run(id);
  for (const { list = null, work = null, head, body = null, id } of commit.update)
    update.run(list, work, head, body, id);
  for (const { list = null, work = null, head, body = null, id } of commit.insert)
    insert.run(list, work, head, body, id);
}

import { tooNew } from '../../core/queue/stores/store-kit.ts';
import type { Connection } from './connection.ts';

/**
 * Each brings the format from its index to the next version. Records have no NOT NULL: a REPLACE that could break it
 * would first copy every page that it changes to a temporary file.
 */
const MIGRATIONS = [
  `CREATE TABLE tidework_format (version INTEGER NOT NULL);
   INSERT INTO tidework_format VALUES (0);
   CREATE TABLE tidework_records (id TEXT UNIQUE, list TEXT, work TEXT, head TEXT, body BLOB);
   CREATE INDEX tidework_list ON tidework_records (list) WHERE list IS NOT NULL;
   CREATE INDEX tidework_work ON tidework_records (work) WHERE work IS NOT NULL;
   CREATE TABLE tidework_changes (last INTEGER PRIMARY KEY, notices TEXT NOT NULL);
   CREATE VIEW tidework_jobs AS SELECT
     json_extract(head, '$[0]') AS namespace,
     json_extract(head, '$[1]') AS id,
     json_extract(head, '$[2]') AS task,
     json_extract(head, '$[3]') AS queue,
     json_extract(head, '$[4]') AS state,
     json_extract(head, '$[5]') AS priority,
     strftime('%Y-%m-%d %H:%M:%f', json_extract(head, '$[8]') / 1000.0, 'unixepoch') AS created_at,
     strftime('%Y-%m-%d %H:%M:%f', json_extract(head, '$[13]') / 1000.0, 'unixepoch') AS run_at,
     strftime('%Y-%m-%d %H:%M:%f', json_extract(head, '$[10]') / 1000.0, 'unixepoch') AS started_at,
     strftime('%Y-%m-%d %H:%M:%f', json_extract(head, '$[11]') / 1000.0, 'unixepoch') AS finished_at
   FROM tidework_records WHERE list IS NOT NULL;`,
];

/** The version has a table of its own, since `user_version` belongs to whoever owns the file. */
export function checkedVersion(connection: Connection, name: string): number {
  const row = connection.statement<{ version: number }>('SELECT version FROM tidework_format').get();
  const version = Number(row?.version);
  if (version > MIGRATIONS.length) throw tooNew(name);
  return version;
}

export function isCurrent(connection: Connection, name: string): boolean {
  return storedVersion(connection, name) === MIGRATIONS.length;
}

export function migrate(connection: Connection, name: string): void {
  connection.transaction('IMMEDIATE', () => {
    for (const sql of MIGRATIONS.slice(storedVersion(connection, name))) connection.database.exec(sql);
    connection.database.exec(`UPDATE tidework_format SET version = ${MIGRATIONS.length}`);
  });
}

/** Zero for a database without Tidework's tables. */
export function storedVersion(connection: Connection, name: string): number {
  const exists = connection.statement("SELECT 1 FROM sqlite_master WHERE name = 'tidework_format'").get();
  return exists ? checkedVersion(connection, name) : 0;
}

import { mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { StoreError } from '../../core/errors.ts';
import { notADatabase } from './errors.ts';

/** A connection from `node:sqlite`, `@photostructure/sqlite` or `better-sqlite3`. */
export interface SqliteDatabase {
  prepare(sql: string): unknown;
  exec(sql: string): unknown;
  close(): unknown;
  readonly isTransaction?: boolean;
  readonly inTransaction?: boolean;
}

type Parameter = string | number | Uint8Array | null;

interface Statement<Row> {
  all(...parameters: Parameter[]): Row[];
  get(...parameters: Parameter[]): Row | undefined;
  run(...parameters: Parameter[]): { lastInsertRowid: number | bigint };
}

type Driver = { DatabaseSync: new (path: string) => SqliteDatabase };

const SMALLEST_DATABASE = 512;

/** One face for the three drivers, with a cache of prepared statements. */
export class Connection {
  readonly database: SqliteDatabase;
  readonly #statements = new Map<string, unknown>();
  #isUtf8: boolean | undefined;

  constructor(database: SqliteDatabase) {
    this.database = database;
  }

  get inTransaction(): boolean {
    return (this.database.isTransaction ?? this.database.inTransaction) === true;
  }

  get isUtf8(): boolean {
    this.#isUtf8 ??= this.statement<{ encoding: string }>('PRAGMA encoding').get()?.encoding === 'UTF-8';
    return this.#isUtf8;
  }

  /** The write-ahead log, to which every commit goes if the database has one. */
  get logPath(): string | undefined {
    const file = this.statement<{ file: string }>('PRAGMA database_list').get()?.file;
    return file ? `${file}-wal` : undefined;
  }

  statement<Row = never>(sql: string): Statement<Row> {
    if (!this.#statements.has(sql)) this.#statements.set(sql, this.database.prepare(sql));
    return this.#statements.get(sql) as Statement<Row>;
  }

  /** The packaged driver keeps the file open until its statements are collected, so the log is emptied here. */
  close(): void {
    try {
      this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // The log is as durable as the file, and the next connection will read it.
    }
    this.#statements.clear();
    this.database.close();
  }

  /** A writer takes its lock first: upgrading a read lock fails at once, whatever the busy timeout. */
  transaction<T>(mode: 'DEFERRED' | 'IMMEDIATE', work: () => T): T {
    this.statement(`BEGIN ${mode}`).run();
    try {
      const result = work();
      this.statement('COMMIT').run();
      return result;
    } finally {
      if (this.inTransaction) this.database.exec('ROLLBACK');
    }
  }

  /** All or nothing, inside the transaction that is open. */
  savepoint<T>(work: () => T): T {
    this.statement('SAVEPOINT tidework').run();
    try {
      return work();
    } catch (error) {
      if (this.inTransaction) this.database.exec('ROLLBACK TO tidework');
      throw error;
    } finally {
      if (this.inTransaction) this.statement('RELEASE tidework').run();
    }
  }
}

export async function openDatabase(path: string): Promise<SqliteDatabase> {
  const { DatabaseSync } = builtInDriver() ?? (await packagedDriver());
  if (path !== ':memory:') {
    mkdirSync(dirname(path), { recursive: true });
    // SQLite overwrites a one-byte file. The file is not opened here, since closing it would drop this process's locks.
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size && size < SMALLEST_DATABASE) throw notADatabase(path);
  }
  return new DatabaseSync(path);
}

function builtInDriver(): Driver | undefined {
  const driver = process.getBuiltinModule('node:sqlite') as Driver | undefined;
  const probe = driver && new driver.DatabaseSync(':memory:');
  // Before Node 22.16 it cannot say whether a transaction is open.
  const complete = probe?.isTransaction !== undefined;
  probe?.close();
  return complete ? driver : undefined;
}

function packagedDriver(): Promise<Driver> {
  return import('@photostructure/sqlite').catch((cause) => {
    const advice = 'Use Node 22.16 or newer, or run: npm install @photostructure/sqlite@1';
    throw new StoreError('STORE_UNAVAILABLE', `No SQLite driver could be loaded. ${advice}`, { cause });
  });
}

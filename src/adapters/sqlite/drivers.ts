import { mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { SqliteDatabase } from './connection.ts';
import { notADatabase } from './errors.ts';
import { packagedDriver } from './packaged-driver.ts';

type Driver = { DatabaseSync: new (path: string) => SqliteDatabase };

const SMALLEST_DATABASE = 512;

export function openDatabase(path: string): SqliteDatabase {
  const { DatabaseSync } = builtInDriver() ?? packagedDriver<Driver>();
  if (path !== ':memory:') {
    mkdirSync(dirname(path), { recursive: true });
    // SQLite overwrites a one-byte file. The file is not opened here, since closing it would drop this process's locks.
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size && size < SMALLEST_DATABASE) throw notADatabase(path);
  }
  return new DatabaseSync(path);
}

function builtInDriver(): Driver | undefined {
  const driver = loadQuietly('node:sqlite') as Driver | undefined;
  const probe = driver && new driver.DatabaseSync(':memory:');
  // Before Node 22.16 it cannot say whether a transaction is open.
  const complete = probe?.isTransaction !== undefined;
  probe?.close();
  return complete ? driver : undefined;
}

/** Hides Node 22's warning that the module is experimental: the user did not choose it, and it breaks a JSON log. */
function loadQuietly(name: string): unknown {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule(name);
  } finally {
    process.emitWarning = emitWarning;
  }
}

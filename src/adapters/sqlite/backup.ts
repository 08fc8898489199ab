import { closeSync, fsyncSync, openSync } from 'node:fs';
import { Connection } from './connection.ts';
import { openDatabase } from './drivers.ts';
import { explain } from './errors.ts';

/** Copies the whole database as one transaction sees it, which holds up no writer. */
export function copyDatabase(path: string, target: string): void {
  const database = openDatabase(path);
  try {
    database.exec('PRAGMA busy_timeout = 60000');
    new Connection(database).statement('VACUUM INTO ?').run(target);
  } catch (error) {
    throw explain(path, error);
  } finally {
    database.close();
  }
  const copy = openSync(target, 'r+');
  try {
    fsyncSync(copy);
  } finally {
    closeSync(copy);
  }
}

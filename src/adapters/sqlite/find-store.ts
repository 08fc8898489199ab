import { Connection } from './connection.ts';
import { openDatabase } from './drivers.ts';
import { storedVersion } from './schema.ts';

/** Whether a file that exists has Tidework's tables. It is left as it is. */
export function holdsStore(path: string): boolean {
  const database = openDatabase(path);
  try {
    return storedVersion(new Connection(database), path) > 0;
  } finally {
    database.close();
  }
}

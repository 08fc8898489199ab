import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { explain } from './errors.ts';
import { FIRST_LOG, syncFolder } from './folder.ts';
import { Replica } from './replica.ts';
import { writeSnapshot } from './snapshot.ts';

/** Writes the records of the latest commit to a new folder. It takes no lock. */
export function copyFolderStore(folder: string, target: string): void {
  const replica = new Replica(folder, () => {});
  try {
    replica.catchUp();
    mkdirSync(target);
    writeSnapshot(join(target, FIRST_LOG), replica.tables.records.values());
    syncFolder(target);
  } catch (error) {
    throw explain(folder, error);
  } finally {
    replica.close();
  }
}

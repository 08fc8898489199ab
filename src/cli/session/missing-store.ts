// Opening a store creates it, which would hide a typo in its name from a command that only reads.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { latestLog } from '../../adapters/node/files/folder.ts';
import { fileIn, folderIn } from '../../adapters/node/store-urls.ts';
import { schemasOfStores } from '../../adapters/postgres/find-stores.ts';
import { schemaInUrl } from '../../adapters/postgres/postgres-store.ts';
import { holdsStore } from '../../adapters/sqlite/find-store.ts';
import { nearest } from './suggestions.ts';

interface MissingStore {
  /** Where the store was looked for, as a phrase such as `at jobs.db`. */
  readonly place: string;
  /** An existing store with a similar name. */
  readonly near: string | undefined;
}

/** Gives undefined if the store exists, or if it is of a kind that cannot be asked. It creates nothing. */
export async function missingStore(url: string): Promise<MissingStore | undefined> {
  const [, scheme = '', rest = ''] = /^(\w+):(.*)$/s.exec(url.trim()) ?? [];
  switch (scheme.toLowerCase()) {
    case 'sqlite': {
      const { path } = fileIn(rest, url);
      if (path === ':memory:') return undefined;
      return missingOnDisk(path, (file) => statSync(file).isFile() && holdsStore(file));
    }
    case 'file':
      return missingOnDisk(folderIn(rest, url).path, (folder) => Boolean(latestLog(folder)));
    case 'postgres':
    case 'postgresql': {
      const schema = schemaInUrl(url);
      // If the server cannot be asked, opening the store will say why.
      const schemas = await schemasOfStores(url).catch(() => [schema]);
      if (schemas.includes(schema)) return undefined;
      return { place: `in the schema "${schema}"`, near: nearest(schema, schemas) };
    }
    default:
      return undefined;
  }
}

function missingOnDisk(path: string, isStore: (path: string) => boolean): MissingStore | undefined {
  try {
    if (existsSync(path) && isStore(path)) return undefined;
  } catch {
    // The store is damaged or out of reach, and opening it will say which.
    return undefined;
  }
  const siblings = existsSync(dirname(path)) ? readdirSync(dirname(path)) : [];
  const near = nearest(basename(path), siblings);
  return { place: `at ${path}`, near: near && join(dirname(path), near) };
}

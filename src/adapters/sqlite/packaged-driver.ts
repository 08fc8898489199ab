// The driver for versions of Node that have none of their own.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { StoreError } from '../../core/base/errors.ts';
import { requireFile, resolveDependency } from '../system/installed-packages.ts';

const PACKAGE = '@photostructure/sqlite';

export function packagedDriver<Driver>(): Driver {
  try {
    return requireFile(resolveDependency(PACKAGE) ?? tracedAddon());
  } catch (cause) {
    const advice = `Use Node 22.16 or newer, or run: npm install ${PACKAGE}@1`;
    throw new StoreError('STORE_UNAVAILABLE', `No SQLite driver could be loaded. ${advice}`, { cause });
  }
}

/** A traced build, such as Next's standalone output, has the native addon without the rest of its package. */
function tracedAddon(): string {
  const system = `${process.platform}-${process.arch}`;
  // These calls are what the tracers see and copy: Turbopack the first, and Next with webpack the others.
  if (typeof __dirname === 'string')
    existsSync(join(__dirname, `../../../../@photostructure/sqlite/prebuilds/${system}`));
  existsSync(join(process.cwd(), `node_modules/@photostructure/sqlite/prebuilds/${system}`));
  existsSync(join(process.cwd(), `node_modules/.pnpm/node_modules/@photostructure/sqlite/prebuilds/${system}`));

  const folder = packageFoldersAbove(process.cwd())
    .map((packages) => join(packages, PACKAGE, 'prebuilds', system))
    .find((path) => existsSync(path));
  if (!folder) throw new Error(`${PACKAGE} is not installed`);
  const isMusl = process.platform === 'linux' && !Object(process.report.getReport()).header.glibcVersionRuntime;
  return join(folder, `@photostructure+sqlite.${isMusl ? 'musl' : 'glibc'}.node`);
}

/** Under pnpm the addon is copied to its real path, without the links that lead there. */
function packageFoldersAbove(folder: string): string[] {
  const store = join(folder, 'node_modules', '.pnpm');
  const inStore = existsSync(store) ? readdirSync(store).filter((name) => name.startsWith('@photostructure+')) : [];
  const here = [folder, ...inStore.map((name) => join(store, name))].map((path) => join(path, 'node_modules'));
  return dirname(folder) === folder ? here : [...here, ...packageFoldersAbove(dirname(folder))];
}

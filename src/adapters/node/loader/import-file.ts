import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Jiti, JitiOptions } from 'jiti';
import { UsageError } from '../../../core/base/errors.ts';
import { ownManifest, requireFile, resolveDependency, resolveFrom } from '../../system/installed-packages.ts';

/** jiti reads files of its own as it runs, so it is never part of a bundle. */
export function newJiti(from: string, options?: JitiOptions): Jiti {
  const path = resolveDependency('jiti');
  if (path) return requireFile<typeof import('jiti')>(path).createJiti(from, options);
  throw new UsageError(
    `Cannot load ${from}: this bundle runs without the package tidework, which has the loader. Install it beside the bundle, or import the file in your own code.`,
  );
}

/** The files of this copy of Tidework, by the names that they are imported under. */
function ownEntryPoints(): Record<string, string> {
  const names = Object.keys(ownManifest().exports).map((subpath) => subpath.replace('.', 'tidework'));
  return Object.fromEntries(names.map((name) => [name, resolveDependency(name) as string]));
}

/** Loads a file of the user's, in TypeScript or JavaScript. Where Tidework is not installed, it gets this copy. */
export async function importFile(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new UsageError(`There is no file at ${path}. Check its path.`);
  const installed = resolveFrom('tidework', [path]) !== undefined;
  if (installed && /\.[cm]?js$/.test(path)) {
    return import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(path).href);
  }
  const { followingTsconfig } = await import('./jiti-options.ts');
  const options = followingTsconfig(path, (own) => newJiti(path, own));
  return newJiti(path, { ...options, alias: { ...options.alias, ...(!installed && ownEntryPoints()) } }).import(path);
}

/** The file that a package's name stands for, as seen from `folder`. */
export function resolvePackage(name: string, folder: string): string | undefined {
  const url = newJiti(join(folder, 'package.json')).esmResolve(name, { try: true });
  return url ? fileURLToPath(url) : ownEntryPoints()[name];
}

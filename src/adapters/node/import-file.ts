import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { UsageError } from '../../core/errors.ts';

const require = createRequire(import.meta.url);

export function ownVersion(): string {
  return require('tidework/package.json').version;
}

/** The files of this copy of Tidework, by the names that they are imported under. */
function ownEntryPoints(): Record<string, string> {
  const subpaths = Object.keys(require('tidework/package.json').exports);
  const names = subpaths.map((subpath) => subpath.replace('.', 'tidework'));
  return Object.fromEntries(names.map((name) => [name, require.resolve(name)]));
}

function seesTidework(path: string): boolean {
  try {
    return Boolean(createRequire(path).resolve('tidework'));
  } catch {
    return false;
  }
}

/** Loads a file of the user's, in TypeScript or JavaScript. Where Tidework is not installed, it gets this copy. */
export async function importFile(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new UsageError(`There is no file at ${path}. Check its path.`);
  const installed = seesTidework(path);
  if (installed && /\.[cm]?js$/.test(path)) return import(pathToFileURL(path).href);
  const { createJiti } = await import('jiti');
  const alias = installed ? {} : ownEntryPoints();
  return createJiti(path, { jsx: /x$/.test(path), tsconfigPaths: true, alias }).import(path);
}

/** The file that a package's name stands for, as seen from `from`. */
export async function resolvePackage(name: string, from: string): Promise<string | undefined> {
  const { createJiti } = await import('jiti');
  const url = createJiti(from).esmResolve(name, { try: true });
  return url ? fileURLToPath(url) : ownEntryPoints()[name];
}

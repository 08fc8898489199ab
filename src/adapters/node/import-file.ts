import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
import { UsageError } from '../../core/errors.ts';

let jiti: Promise<Jiti> | undefined;

/** One for the thread, so that a module that two files import is loaded once. */
export function loader(): Promise<Jiti> {
  jiti ??= import('jiti').then(({ createJiti }) => createJiti(import.meta.url, { jsx: true }));
  return jiti;
}

/** Loads a file of the user's, in TypeScript or JavaScript. */
export async function importFile(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new UsageError(`There is no file at ${path}. Check its path.`);
  return /\.[cm]?js$/.test(path) ? import(pathToFileURL(path).href) : (await loader()).import(path);
}

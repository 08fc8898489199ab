import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import {
  createFilesMatcher,
  createPathsMatcher,
  getTsconfig,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigResult,
} from 'get-tsconfig';
import type { JitiOptions } from 'jiti';

export type CompilerOptions = NonNullable<TsConfigJson['compilerOptions']>;

const parsed = new Map<string, string>();

/**
 * The nearest tsconfig.json, with what it extends. If that leaves the file to a project that it refers to, as
 * Vite's templates do, it is that project's.
 */
function tsconfigFor(file: string): TsConfigResult | undefined {
  // A package's tsconfig.json often extends one that only its authors have installed.
  if (/[\\/]node_modules[\\/]/.test(file)) return undefined;
  const nearest = getTsconfig(dirname(file), 'tsconfig.json', parsed) ?? undefined;
  if (!nearest?.config.references || createFilesMatcher(nearest)(file)) return nearest;
  const projects = nearest.config.references.flatMap(({ path: given }) => {
    const path = resolve(dirname(nearest.path), given, given.endsWith('.json') ? '' : 'tsconfig.json');
    // A deployment may have left the other projects behind.
    return existsSync(path) ? { path, config: parseTsconfig(path, parsed) } : [];
  });
  return projects.find((project) => createFilesMatcher(project)(file)) ?? nearest;
}

export function compilerOptionsFor(file: string): CompilerOptions {
  return tsconfigFor(file)?.config.compilerOptions ?? {};
}

/** jiti reads the `paths` of a file named tsconfig.json. For a project of another name, they become aliases. */
export function pathOptionsFor(file: string): Pick<JitiOptions, 'tsconfigPaths' | 'alias'> {
  const project = tsconfigFor(file);
  if (!project || basename(project.path) === 'tsconfig.json') return { tsconfigPaths: project?.path ?? false };
  const match = createPathsMatcher(project);
  const aliases = Object.keys(project.config.compilerOptions?.paths ?? {})
    .filter((pattern) => pattern !== '*')
    .map((pattern) => [pattern, match?.(pattern)[0] ?? ''].map((path) => path.replace(/\/\*$/, '')));
  return { alias: Object.fromEntries(aliases) };
}

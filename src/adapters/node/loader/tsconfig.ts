import { dirname, resolve } from 'node:path';
import { createFilesMatcher, getTsconfig, parseTsconfig, type TsConfigJson, type TsConfigResult } from 'get-tsconfig';

export type CompilerOptions = NonNullable<TsConfigJson['compilerOptions']>;

const parsed = new Map<string, string>();

/**
 * The nearest tsconfig.json, with what it extends. If that leaves the file to a project that it refers to, as
 * Vite's templates do, it is that project's.
 */
export function tsconfigFor(file: string): TsConfigResult | undefined {
  const nearest = getTsconfig(dirname(file), 'tsconfig.json', parsed) ?? undefined;
  if (!nearest?.config.references || createFilesMatcher(nearest)(file)) return nearest;
  const projects = nearest.config.references.map(({ path: given }) => {
    const path = resolve(dirname(nearest.path), given, given.endsWith('.json') ? '' : 'tsconfig.json');
    return { path, config: parseTsconfig(path, parsed) };
  });
  return projects.find((project) => createFilesMatcher(project)(file)) ?? nearest;
}

export function compilerOptionsFor(file: string): CompilerOptions {
  return tsconfigFor(file)?.config.compilerOptions ?? {};
}

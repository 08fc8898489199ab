import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
import { digest } from '../../../core/base/digest.ts';
import { tryOrUndefined } from '../../../core/base/try-or-undefined.ts';
import { requireFrom } from '../../system/installed-packages.ts';
import { compile } from '../loader/compile.ts';
import { newJiti } from '../loader/import-file.ts';
import { pathOptionsFor } from '../loader/tsconfig.ts';
import { type Import, importsIn, normalizedCode, parse } from './syntax.ts';

interface Source {
  readonly modifiedAt: number;
  /** A hash of the code, which is the same however the file is commented, formatted or typed. */
  readonly fingerprint: string;
  readonly imports: readonly Import[];
}

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;

export const isInPackage = (path: string): boolean => PACKAGE_FOLDER.test(path);

const FLAGS = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
const NODE_CONDITIONS = ['module-sync', ...(FLAGS.match(/(?<=(--conditions|-C)[= ])\S+/g) ?? [])];

/** Parsed files are cached, since tasks share most of their files. */
const sources = new Map<string, Source>();

/** Some files and all that they load, as far as the packages that those use. */
export class ModuleGraph {
  /** The reasons why the graph may not cover all of the code. */
  readonly gaps: string[] = [];
  readonly #modules = new Map<string, { readonly fingerprint: string; readonly loads: string[] }>();
  readonly #packages = new Set<string>();
  readonly #loadedSince: number;

  /** A file that is newer than `loadedSince` may differ from the code that is running. */
  constructor(roots: readonly string[], loadedSince: number) {
    this.#loadedSince = loadedSince;
    for (const root of roots) this.#add(existsSync(root) ? realpathSync(root) : root, resolverFor(root));
  }

  has(path: string): boolean {
    return this.#modules.has(path);
  }

  /** Paths count from the folder of `home`, so that a checkout elsewhere gives the same text. */
  describe(home: string): string {
    const shown = (path: string): string => relative(dirname(home), path).replaceAll('\\', '/');
    const lines = Array.from(this.#modules, ([path, { fingerprint, loads }]) => [
      shown(path),
      fingerprint,
      loads.map(shown),
    ]);
    return JSON.stringify(lines.sort());
  }

  packages(): string {
    return [...this.#packages].sort().join();
  }

  #add(path: string, resolve: Resolver): void {
    if (this.#modules.has(path)) return;
    // Whatever cannot be read or resolved is reported as a gap.
    const source = tryOrUndefined(() => sourceOf(path));
    const loads: string[] = [];
    this.#modules.set(path, { fingerprint: source?.fingerprint ?? '', loads });
    if (!source) this.gaps.push(`${path} cannot be read`);
    // A modification time in the future comes from a wrong clock, and is ignored.
    if (source && source.modifiedAt > this.#loadedSince && source.modifiedAt <= Date.now() + 1) {
      this.gaps.push(`${path} may have changed since it was loaded`);
    }
    for (const { specifier, required } of source?.imports ?? []) {
      if (specifier === undefined) this.gaps.push(`${path} loads a module by a computed name`);
      if (specifier === undefined || isBuiltin(specifier) || /^tidework(\/|$)/.test(specifier)) continue;
      const files = resolve(specifier, path, required);
      if (files.length === 0) this.gaps.push(`${path} imports "${specifier}", which cannot be found`);
      for (const found of files) {
        if (isInPackage(found) && !specifier.startsWith('.')) {
          this.#addPackage(found);
        } else {
          loads.push(found);
          this.#add(found, resolve);
        }
      }
    }
  }

  /** Adds the package that holds this file, and all that it depends on. */
  #addPackage(path: string): void {
    const manifest = join(PACKAGE_FOLDER.exec(path)?.[0] ?? path, 'package.json');
    const { name, version, dependencies = {} } = existsSync(manifest) ? JSON.parse(textOf(manifest)) : {};
    if (this.#packages.has(`${name}@${version}`)) return;
    this.#packages.add(`${name}@${version}`);
    for (const dependency of Object.keys(dependencies)) {
      const places = requireFrom(manifest).resolve.paths(dependency) ?? [];
      const found = places.map((place) => join(place, dependency)).find(existsSync);
      if (found) this.#addPackage(realpathSync(found));
    }
  }
}

type Resolver = (specifier: string, from: string, required: boolean) => string[];

/** Node and jiti may each have loaded a file, and may resolve a name differently. So every answer counts. */
function resolverFor(entry: string): Resolver {
  let loaders: Jiti[] | undefined;
  return (specifier, from, required) => {
    loaders ??= tryOrUndefined(() => [newJiti(entry, pathOptionsFor(entry)), newJiti(entry)]) ?? [];
    const usual = ['node', required ? 'require' : 'import'];
    const urls = loaders.flatMap((loader) =>
      [usual, [...usual, ...NODE_CONDITIONS]].map((conditions) =>
        tryOrUndefined(() => loader.esmResolve(specifier, { parentURL: pathToFileURL(from), conditions })),
      ),
    );
    return [...new Set(urls)].flatMap((url) => (url?.startsWith('file:') ? fileURLToPath(url) : []));
  };
}

function textOf(path: string): string {
  return readFileSync(path, 'utf8').replace(/^\ufeff/, '');
}

function sourceOf(path: string): Source {
  const modifiedAt = statSync(path).mtimeMs;
  const known = sources.get(path);
  const source = known?.modifiedAt === modifiedAt ? known : { modifiedAt, ...read(path) };
  sources.set(path, source);
  return source;
}

function read(path: string): Omit<Source, 'modifiedAt'> {
  if (path.endsWith('.json')) return { fingerprint: digest(JSON.stringify(JSON.parse(textOf(path)))), imports: [] };
  if (!/\.[cm]?[jt]sx?$/.test(path)) return { fingerprint: digest(readFileSync(path, 'base64')), imports: [] };
  // TypeScript is compiled first, so that tsconfig.json counts, and an import of types alone does not.
  const compiled = /\.[cm]?js$/.test(path) ? undefined : compile(textOf(path), path);
  const code = parse(compiled?.code ?? textOf(path), compiled ? 'compiled.js' : path);
  return { fingerprint: digest(normalizedCode(code)), imports: importsIn(code) };
}

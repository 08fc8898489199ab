import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Jiti } from 'jiti';
import { digest } from '../../../core/digest.ts';
import { monotonicNow } from '../../../core/time/real-time.ts';
import { requireFrom } from '../installed.ts';
import { compile } from '../loader/compile.ts';
import { newJiti } from '../loader/import-file.ts';
import { pathOptionsFor } from '../loader/tsconfig.ts';
import { type Import, importsIn, meaningOf, parse } from './syntax.ts';

interface Source {
  readonly modifiedAt: number;
  /** The same however the file is commented, formatted or typed. */
  readonly meaning: string;
  readonly imports: readonly Import[];
}

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;

export const isInPackage = (path: string): boolean => PACKAGE_FOLDER.test(path);

/** The time of day at which `monotonicNow()` was zero. The global `performance` may be a test's fake. */
const startedAt = (): number => process.getBuiltinModule('node:perf_hooks').performance.timeOrigin;

/** Tasks share most of their files. */
const sources = new Map<string, Source>();

/** Some files and all that they load, as far as the packages that those use. */
export class ModuleGraph {
  /** Why this may not be all of the code. */
  readonly gaps: string[] = [];
  readonly #modules = new Map<string, { readonly meaning: string; readonly loads: string[] }>();
  readonly #packages = new Set<string>();
  readonly #loadedAt: number;

  /** `loadedAt` is a time of `monotonicNow()`, by which the files had been loaded. */
  constructor(roots: readonly string[], loadedAt: number) {
    this.#loadedAt = loadedAt;
    for (const root of roots) {
      let loader: Jiti | undefined;
      this.#add(existsSync(root) ? realpathSync(root) : root, () => {
        loader ??= newJiti(root, pathOptionsFor(root));
        return loader;
      });
    }
  }

  has(path: string): boolean {
    return this.#modules.has(path);
  }

  /** Paths count from the folder of `home`, so that a checkout elsewhere gives the same text. */
  describe(home: string): string {
    const shown = (path: string): string => relative(dirname(home), path).replaceAll('\\', '/');
    const lines = Array.from(this.#modules, ([path, { meaning, loads }]) => [shown(path), meaning, loads.map(shown)]);
    return JSON.stringify(lines.sort());
  }

  packages(): string {
    return [...this.#packages].sort().join();
  }

  #add(path: string, loader: () => Jiti): void {
    if (this.#modules.has(path)) return;
    const source = this.#attempt(`${path} cannot be read`, () => sourceOf(path));
    const loads: string[] = [];
    this.#modules.set(path, { meaning: source?.meaning ?? '', loads });
    if (!source) return;
    // The old code would run under the name of the new. A time in the future is a clock's fault.
    const modifiedAt = source.modifiedAt - startedAt();
    if (modifiedAt > this.#loadedAt && modifiedAt <= monotonicNow()) {
      this.gaps.push(`${path} has changed since it was loaded`);
    }
    for (const { specifier, required } of source.imports) {
      if (specifier === undefined) this.gaps.push(`${path} loads a module by a computed name`);
      if (specifier === undefined || isBuiltin(specifier) || /^tidework(\/|$)/.test(specifier)) continue;
      const options = { parentURL: pathToFileURL(path), conditions: ['node', required ? 'require' : 'import'] };
      const found = this.#attempt(`${path} imports "${specifier}", which cannot be found`, () =>
        fileURLToPath(loader().esmResolve(specifier, options)),
      );
      if (!found) continue;
      if (isInPackage(found) && !specifier.startsWith('.')) {
        this.#addPackage(found);
      } else {
        loads.push(found);
        this.#add(found, loader);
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

  #attempt<T>(gap: string, step: () => T): T | undefined {
    try {
      return step();
    } catch {
      this.gaps.push(gap);
      return undefined;
    }
  }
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
  if (path.endsWith('.json')) return { meaning: digest(JSON.stringify(JSON.parse(textOf(path)))), imports: [] };
  if (!/\.[cm]?[jt]sx?$/.test(path)) return { meaning: digest(readFileSync(path, 'base64')), imports: [] };
  // It is compiled first, so that tsconfig.json counts, and an import of types alone does not.
  const compiled = /\.[cm]?js$/.test(path) ? undefined : compile(textOf(path), path);
  const code = parse(compiled?.code ?? textOf(path), compiled ? 'compiled.js' : path);
  return { meaning: digest(meaningOf(code)), imports: importsIn(code) };
}

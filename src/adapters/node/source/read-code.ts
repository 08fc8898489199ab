import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Code } from '../../../core/cache/cache-version.ts';
import type { Definition } from '../../../core/tasks/definition.ts';
import { newJiti } from '../loader/import-file.ts';
import { reachOf } from './reach.ts';
import { meaningOf, parse, type Syntax, specifiersIn } from './syntax.ts';

const OWN_FRAMES = 2;

/** Where `task()` was called. The frames above that are its own and that of `define()`. */
function originOf({ origin = '' }: Definition): [path: string, line: number] {
  const frame = origin.split('\n').filter((line) => /^\s+at /.test(line))[OWN_FRAMES] ?? '';
  const [, place = '', line] = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/.exec(frame) ?? [];
  const path = place.startsWith('file:') ? fileURLToPath(place) : place;
  if (isAbsolute(path) && existsSync(path)) return [path, Number(line)];
  throw new Error('it is not defined in a file');
}

function textOf(path: string): string {
  return readFileSync(path, 'utf8').replace(/^\ufeff/, '');
}

/** Follows imports from a task's file through the project's own modules, as far as the packages that those use. */
class Dependencies {
  readonly modules = new Map<string, string>();
  readonly packages = new Set<string>();

  follow(code: Syntax[], from: string): void {
    for (const specifier of specifiersIn(code)) {
      if (isBuiltin(specifier) || /^tidework(\/|$)/.test(specifier)) continue;
      const url = newJiti(from).esmResolve(specifier, { try: true });
      if (!url) throw new Error(`${from} imports "${specifier}", which cannot be found`);
      const path = url.startsWith('file:') ? fileURLToPath(url) : url;
      if (/[\\/]node_modules[\\/]/.test(path)) this.#addPackage(path);
      else if (!this.modules.has(path)) this.#addModule(path);
    }
  }

  #addModule(path: string): void {
    if (!/\.[cm]?[jt]sx?$/.test(path)) {
      this.modules.set(
        path,
        path.endsWith('.json') ? JSON.stringify(JSON.parse(textOf(path))) : readFileSync(path, 'base64'),
      );
      return;
    }
    const code = parse(textOf(path), path);
    this.modules.set(path, meaningOf(code));
    this.follow(code, path);
  }

  /** Adds the package that holds this file, and all that it depends on. */
  #addPackage(path: string): void {
    const folder = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(path)?.[0] ?? dirname(path);
    const manifest = join(folder, 'package.json');
    const { name, version, dependencies = {} } = existsSync(manifest) ? JSON.parse(textOf(manifest)) : {};
    if (this.packages.has(`${name}@${version}`)) return;
    this.packages.add(`${name}@${version}`);
    for (const dependency of Object.keys(dependencies)) {
      const places = createRequire(manifest).resolve.paths(dependency) ?? [];
      const found = places.map((place) => join(place, dependency)).find(existsSync);
      if (found) this.#addPackage(realpathSync(found));
    }
  }
}

/** Source files are read, since what `toString()` gives differs by loader. No path is part of the answer. */
export function readCode(task: Definition): Code {
  const [path, line] = originOf(task);
  const reach = reachOf(parse(textOf(path), path), task.name, line);
  if (!reach) throw new Error(`its definition cannot be found in ${path}`);
  const dependencies = new Dependencies();
  dependencies.follow([...reach.body, ...reach.helpers], path);
  return {
    body: meaningOf(reach.body),
    modules: JSON.stringify([reach.helpers.map(meaningOf), [...dependencies.modules.values()].sort()]),
    packages: [...dependencies.packages].sort().join(),
  };
}

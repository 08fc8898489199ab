// Finds what a bundle cannot hold: native code, the TypeScript loader, and the entry of a thread.

import { dirname, join } from 'node:path';
import { tryOrUndefined } from '../../core/base/try-or-undefined.ts';

/** `createRequire` is not imported, since a bundler would follow the `require` calls of an imported one. */
export const requireFrom = (file: string): NodeJS.Require =>
  process.getBuiltinModule('node:module').createRequire(file);

/** Where this code may be. In a bundle `import.meta.url` is the bundle's, or the build machine's, or is missing. */
function ownLocations(): string[] {
  return [import.meta.url, process.argv[1], join(process.cwd(), 'package.json')].filter(Boolean) as string[];
}

/** The file that `name` stands for, as seen from the first of the places that has it. */
export function resolveFrom(name: string, places: readonly (string | undefined)[]): string | undefined {
  for (const place of places) {
    const path = place && tryOrUndefined(() => requireFrom(place).resolve(name));
    if (path) return path;
  }
  return undefined;
}

/** The folder of the installed package. It is undefined in a bundle that was deployed without it. */
export function packageFolder(near?: string): string | undefined {
  const manifest = resolveFrom('tidework/package.json', [...ownLocations(), near]);
  return manifest && dirname(manifest);
}

/** One of Tidework's own dependencies, which under pnpm and Yarn only the installed package can see. */
export function resolveDependency(name: string): string | undefined {
  const folder = packageFolder();
  return resolveFrom(name, [folder && join(folder, 'package.json'), ...ownLocations()]);
}

export function requireFile<Module>(path: string): Module {
  return requireFrom(path)(path);
}

export function ownManifest(): { readonly version: string; readonly exports: object } {
  return requireFile(resolveDependency('tidework/package.json') as string);
}

import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { suggest } from '../../../core/base/options/suggest.ts';
import { PluginError } from '../../../core/plugins/errors.ts';
import { importPlugin, locatePlugin } from '../loader/import-plugin.ts';
import type { SettingName, Settings } from './settings.ts';

const INDEX_FILES = ['index.ts', 'index.mts', 'index.js', 'index.mjs'];
const SOURCE_FILE = /^[^._].*(?<!\.(d|test|spec))\.[cm]?[jt]s$/;

/** Each file of the folder is a plugin, and so is each folder in it that has an index. */
function pluginsIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  return names.flatMap((name) => {
    const index = INDEX_FILES.map((file) => join(folder, name, file)).find(existsSync);
    return index ?? (SOURCE_FILE.test(name) ? join(folder, name) : []);
  });
}

/** Gives each plugin by its specifier, so that threads can load it too. */
export async function configuredPlugins(
  settings: Settings,
  folderOf: (name: SettingName) => string,
): Promise<[specifier: string, settings: unknown][]> {
  const named = settings.plugins.map((specifier) => locatePlugin(specifier, folderOf('plugins')));
  const found = pluginsIn(resolve(folderOf('pluginsFolder'), settings.pluginsFolder));
  const unnamed = found.filter((path) => !named.some((specifier) => specifier.replace(/#[\w$]+$/, '') === path));
  const names = new Map<string, string>();
  for (const specifier of new Set([...named, ...unnamed]))
    names.set(specifier, Object((await importPlugin(specifier))[0]).name);

  const unknown = Object.keys(settings.plugin).find((name) => ![...names.values()].includes(name));
  if (unknown) {
    const hint = suggest(unknown, [...names.values()].map(String), 'Add it to "plugins", which has');
    throw new PluginError(unknown, `has settings, but is not among the plugins. ${hint}`);
  }
  return Array.from(names, ([specifier, name]) => [specifier, settings.plugin[name]]);
}

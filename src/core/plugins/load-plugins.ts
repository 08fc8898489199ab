import { UsageError } from '../base/errors.ts';
import { anything, listOf } from '../base/options/check-options.ts';
import { checkPlugin, type LoadedPlugin } from './check-plugin.ts';

/** Imports what a path or a package's name stands for, and says where a thread can find it again. */
export type PluginImporter = (specifier: string) => Promise<[plugin: unknown, source: string]>;

export async function loadPlugins(entries: unknown, importPlugin?: PluginImporter): Promise<LoadedPlugin[]> {
  const loaded: LoadedPlugin[] = [];
  for (const entry of listOf(anything)(entries, 'The plugins')) {
    const [given, settings] = Array.isArray(entry) ? entry : [entry];
    if (typeof given === 'string' && !importPlugin) {
      throw new UsageError(`Only Node can load a plugin by its name. Import "${given}", and pass the plugin itself.`);
    }
    const [plugin, source] = typeof given === 'string' && importPlugin ? await importPlugin(given) : [given];
    loaded.push(await checkPlugin(plugin, settings, source));
  }
  return loaded;
}

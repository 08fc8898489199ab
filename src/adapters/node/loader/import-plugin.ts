import { isAbsolute, resolve } from 'node:path';
import { messageOf } from '../../../core/base/errors.ts';
import { suggest } from '../../../core/base/options/suggest.ts';
import { PluginError } from '../../../core/plugins/errors.ts';
import { importFile, resolvePackage } from './import-file.ts';

function split(specifier: string): [module: string, name: string | undefined] {
  const [, module = specifier, name] = /^(.+)#([\w$]+)$/s.exec(specifier) ?? [];
  return [module, name];
}

/** The same specifier with an absolute path for its module, which is looked for from `folder`. */
export function locatePlugin(specifier: string, folder: string): string {
  const [module, name] = split(specifier);
  const isPath = /^\.\.?[\\/]/.test(module) || isAbsolute(module);
  const path = isPath ? resolve(folder, module) : resolvePackage(module, folder);
  if (!path) {
    throw new PluginError(specifier, `cannot be found from ${folder}. Install it, or start its path with "./".`);
  }
  return name ? `${path}#${name}` : path;
}

/** An export that is a function is called, with no arguments, to make the plugin. */
export async function importPlugin(specifier: string): Promise<[plugin: unknown, source: string]> {
  const source = locatePlugin(specifier, process.cwd());
  const [path, name] = split(source);
  try {
    const exported = exportOf(await importFile(path), name);
    const isClass = /^class\b/.test(typeof exported === 'function' ? String(exported) : '');
    const plugin = isClass ? Reflect.construct(exported as never, []) : exported;
    return [typeof plugin === 'function' ? await plugin() : plugin, source];
  } catch (cause) {
    throw new PluginError(specifier, `cannot be loaded: ${messageOf(cause)}`, { cause });
  }
}

/** Without a name, it is the default export or else the only one. */
function exportOf(module: Record<string, unknown>, name: string | undefined): unknown {
  const names = Object.keys(module);
  const chosen = name ?? (names.length === 1 ? (names[0] as string) : 'default');
  if (names.includes(chosen)) return module[chosen];
  if (Object.hasOwn(Object(module.default), chosen)) return Object(module.default)[chosen];
  throw new Error(`it has no export "${chosen}". ${suggest(chosen, names, 'Add # and one of')}`);
}

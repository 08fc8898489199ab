import type { LoadedPlugin } from './check-plugin.ts';
import { PluginError } from './errors.ts';

const EXCLUSIVE = ['stores', 'results', 'schedules', 'commands'] as const;

/** Puts each of `added` after those that it requires, or refuses plugins that cannot go with `present`. */
export function startOrder(added: readonly LoadedPlugin[], present: readonly LoadedPlugin[]): LoadedPlugin[] {
  const all = [...present, ...added];
  for (const plugin of added) refuseClash(plugin, all.slice(0, all.indexOf(plugin)), all);
  const ordered = new Set(present);

  function place(plugin: LoadedPlugin, path: readonly string[]): void {
    const { name } = plugin;
    if (ordered.has(plugin)) return;
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name].join(' → ');
      throw new PluginError(name, `requires itself: ${cycle}. Remove one of these requirements.`);
    }
    for (const required of plugin.plugin.requires ?? []) {
      const found = all.find((other) => other.name === required);
      if (!found) throw new PluginError(name, `requires "${required}", which is not among the plugins. Add it.`);
      place(found, [...path, name]);
    }
    ordered.add(plugin);
  }

  for (const plugin of added) place(plugin, []);
  return [...ordered].slice(present.length);
}

function refuseClash(plugin: LoadedPlugin, earlier: readonly LoadedPlugin[], all: readonly LoadedPlugin[]): void {
  const { name, provides } = plugin;
  for (const other of earlier) {
    if (other.name === name) throw new PluginError(name, 'is given twice. Remove or rename one.');
    for (const kind of EXCLUSIVE) {
      const shared = Object.keys(provides[kind] ?? {}).find((key) => Object.hasOwn(other.provides[kind] ?? {}, key));
      if (shared) throw new PluginError(name, `provides "${shared}" in ${kind}, as "${other.name}" does. Remove one.`);
    }
  }
  const points = all.flatMap((other) => other.provides.points ?? []);
  const unknown = Object.keys(provides.extensions ?? {}).find((point) => !points.includes(point));
  if (unknown) throw new PluginError(name, `extends "${unknown}", which no plugin declares. Add the one that does.`);
}

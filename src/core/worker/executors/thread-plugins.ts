// Functions cannot be sent to a thread, so a plugin that acts beside handlers must be loaded there.

import type { LoadedPlugin } from '../../plugins/check-plugin.ts';
import type { ExecutorHost } from './executor.ts';
import type { ThreadConfig } from './thread-protocol.ts';

function actsBesideHandlers({ provides }: LoadedPlugin): boolean {
  return Boolean(provides.middleware ?? provides.agents?.length ?? provides.types?.length);
}

/** A thread can load the plugins that were given by name, along with those that they need. */
export function threadConfigOf(host: ExecutorHost): ThreadConfig {
  const named = host.plugins()?.running.filter(({ source }) => source) ?? [];
  const wanted = new Set(named.filter(actsBesideHandlers));
  for (const { plugin, provides } of wanted) {
    for (const other of named) {
      const declares = other.provides.points?.some((point) => provides.extensions?.[point]);
      const extendsIt = provides.points?.some((point) => other.provides.extensions?.[point]);
      if (declares || extendsIt || plugin.requires?.includes(other.name)) wanted.add(other);
    }
  }
  return {
    version: host.version,
    plugins: named.flatMap((one) => (one.source && wanted.has(one) ? [one.source] : [])),
  };
}

export function warnOfAbsentPlugins(host: ExecutorHost, onThreads: readonly string[]): void {
  for (const { name } of host.plugins()?.running.filter(actsBesideHandlers) ?? []) {
    if (onThreads.includes(name)) continue;
    const advice = 'Add it to the "plugins" export of the task module, or to serveTasks(tasks, { plugins }).';
    host.logger.warn(`The plugin "${name}" does not reach handlers on threads. ${advice}`);
  }
}

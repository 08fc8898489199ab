import { messageOf } from '../base/errors.ts';
import {
  aFunction,
  allOf,
  aName,
  anObject,
  anything,
  aString,
  type Check,
  checkOptions,
  listOf,
} from '../base/options/check-options.ts';
import { recordOf } from '../base/options/record-of.ts';
import { aSchema, validate } from '../base/options/schema.ts';
import type { AnyPlugin, Provisions } from '../contracts/app.ts';
import { PluginError } from './errors.ts';

/** A plugin whose shape and settings have been checked. */
export interface LoadedPlugin {
  readonly plugin: AnyPlugin;
  readonly name: string;
  readonly provides: Provisions;
  readonly config: unknown;
  /** Where a thread can load it from, with the settings as they were given. */
  readonly source?: readonly [specifier: string, settings: unknown] | undefined;
}

const someHooks: Check<unknown> = (value) =>
  checkOptions(value, 'hooks', { onEnqueue: aFunction, onEvent: aFunction, onAttempt: aFunction, onLog: aFunction });

const pluginChecks = { requires: listOf(aName()), config: aSchema, start: aFunction, stop: aFunction };

const provisionChecks = {
  stores: recordOf(aFunction),
  results: recordOf(aFunction),
  schedules: recordOf(aFunction),
  hooks: someHooks,
  middleware: aFunction,
  metrics: aFunction,
  types: listOf(anObject),
  agents: listOf(anObject),
  commands: recordOf(allOf({ description: aString, run: aFunction })),
  points: listOf(aName()),
  extensions: recordOf(listOf(anything)),
};

export async function checkPlugin(given: unknown, settings: unknown, source?: string): Promise<LoadedPlugin> {
  const plugin = anObject(given, 'A plugin') as unknown as AnyPlugin;
  const name = aName()(plugin.name, `The name of ${source ? `the plugin in ${source}` : 'a plugin'}`);
  const { version, provides = {}, requires = [], config: schema, start, stop } = plugin;
  try {
    // Only the members that Tidework uses are checked. A plugin may have others.
    aName()(version, 'Its version');
    checkOptions({ requires, config: schema, start, stop }, 'a plugin', pluginChecks);
    checkOptions(provides, '"provides"', provisionChecks);
  } catch (cause) {
    throw new PluginError(name, `is malformed. ${messageOf(cause)}`, { cause });
  }
  const config = await configOf(plugin, settings);
  return { plugin, name, provides, config, source: source ? [source, settings] : undefined };
}

async function configOf({ name, config }: AnyPlugin, settings: unknown): Promise<unknown> {
  if (!config) {
    if (Object.keys(settings ?? {}).length === 0) return undefined;
    throw new PluginError(name, 'takes no settings. Remove them, or give it a "config" schema.');
  }
  try {
    return await validate(config, settings ?? {}, { action: 'has a bad setting', root: 'settings' });
  } catch (cause) {
    throw new PluginError(name, messageOf(cause), { cause });
  }
}

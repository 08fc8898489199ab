import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { importPlugin } from '../../adapters/node/loader/import-plugin.ts';
import { messageOf, TideworkError, UsageError } from '../../core/base/errors.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { conceal } from '../../core/base/secrets.ts';
import { jsonSchemaOf } from '../../core/model/tasks/json-schema.ts';
import type { LoadedPlugin } from '../../core/plugins/check-plugin.ts';
import { PluginError } from '../../core/plugins/errors.ts';
import { loadPlugins } from '../../core/plugins/load-plugins.ts';
import { startOrder } from '../../core/plugins/start-order.ts';
import { pluginSuite } from '../../testing/conformance/plugin-suite.ts';
import { paint, print, printJson, table } from '../output/print.ts';
import { block, escaped, json } from '../output/text.ts';
import { command, inSession, openSession, orList, type Session } from '../session/session.ts';
import { writePlugin } from './plugin-template.ts';

export function pluginCommand(): Command {
  const about = 'the name of a configured plugin, a path, or package#Export';
  return command('plugin', 'List, inspect, test or start writing plugins')
    .alias('plugins')
    .addCommand(command('list', 'List the configured plugins, in their order of starting').action(inSession(list)))
    .addCommand(
      command('inspect', 'Show what a plugin provides and needs')
        .argument('<plugin>', about)
        .action(inSession(inspect)),
    )
    .addCommand(
      command('test', 'Start and stop a plugin, and check its stores and backends')
        .argument('<plugin>', about)
        .option('--url <url>', 'a URL of empty storage, with {} for a new name each time; by default SCHEME:NEW-PATH')
        .action(inSession(test)),
    )
    .addCommand(
      command('new', 'Write a plugin into the plugins folder').argument('<name>').action(inSession(writePlugin)),
    )
    .allowExcessArguments()
    .action(orList(list));
}

async function configured({ config }: Session): Promise<LoadedPlugin[]> {
  return startOrder(await loadPlugins((await config.appOptions()).plugins, importPlugin), []);
}

/** The commands that the configured plugins provide. */
export async function pluginsOwnCommands(flags: Record<string, unknown>, taken: readonly string[]): Promise<Command[]> {
  return (await configured(await openSession(flags))).flatMap(({ name: plugin, provides }) =>
    Object.entries(provides.commands ?? {}).map(([name, { description, run }]) => {
      if (taken.includes(name))
        throw new PluginError(plugin, `provides the command "${name}", which is built in. Rename it.`);
      const action = async (session: Session, words: string[]): Promise<void> => {
        if (session.isFlag('remote')) throw new UsageError(`"${name}" comes from a plugin, which needs a --store.`);
        const answer = await run(words, { app: await session.app() });
        if (typeof answer === 'string' && !session.json) print(block(answer, ''));
        else if (answer !== undefined) printJson(answer);
      };
      return command(name, description).argument('[words...]').allowUnknownOption().action(inSession(action));
    }),
  );
}

async function find(session: Session, given: string): Promise<[plugin: LoadedPlugin, others: LoadedPlugin[]]> {
  const all = await configured(session);
  const [path = given] = given.split('#');
  const named = all.find(({ name }) => name === given);
  const [plugin] = named
    ? [named.plugin]
    : await importPlugin(existsSync(path) ? resolve(given) : given).catch((error) => {
        if (/[./#]/.test(given) || !/cannot be found/.test(error.message)) throw error;
        const names = all.map(({ name }) => name);
        throw new UsageError(`There is no plugin "${given}". ${suggest(given, names, 'Plugins:')}`);
      });
  const { name } = Object(plugin);
  const [loaded] = await loadPlugins([[plugin, session.config.plugin[name]]]);
  const others = all.filter((other) => other.name !== name);
  return [{ ...(loaded as LoadedPlugin), source: named?.source ?? [resolve(given), undefined] }, others];
}

function describe({ name, plugin, provides, source }: LoadedPlugin): Record<string, unknown> {
  function namesIn(given: unknown): unknown {
    if (Array.isArray(given)) return given.map((one) => one.name ?? one);
    return typeof given === 'object' ? Object.keys(Object(given)) : true;
  }
  return {
    name,
    version: plugin.version,
    source: source && relative('.', source[0]),
    requires: plugin.requires ?? [],
    provides: Object.fromEntries(Object.entries(provides).map(([kind, given]) => [kind, namesIn(given)])),
    settings: jsonSchemaOf(plugin.config, 'input'),
  };
}

async function list(session: Session): Promise<void> {
  const plugins = await configured(session);
  const rows = plugins.map(({ name, plugin, provides, source }) => ({
    name,
    version: plugin.version,
    provides: Object.keys(provides).join(', '),
    source: relative('.', source?.[0] ?? ''),
  }));
  session.show(plugins.map(describe), () => (rows.length > 0 ? table(rows) : 'There are no plugins.'));
}

async function inspect(session: Session, given: string): Promise<void> {
  const description = describe((await find(session, given))[0]);
  const line = ([name, value]: [string, unknown]): string =>
    `${paint('dim', name.padEnd(9))} ${typeof value === 'string' ? escaped(value) : json(value)}`;
  const filled = Object.entries(description).filter(([, value]) => value);
  session.show(description, () => filled.map(line).join('\n'));
}

/** The other plugins that this one needs in order to start, directly or not. */
function neededBy({ plugin, provides }: LoadedPlugin, others: LoadedPlugin[]): LoadedPlugin[] {
  const direct = others.filter(
    (other) =>
      plugin.requires?.includes(other.name) || other.provides.points?.some((point) => provides.extensions?.[point]),
  );
  const without = (one: LoadedPlugin): LoadedPlugin[] => others.filter((other) => other !== one);
  return [...new Set(direct.flatMap((one) => [one, ...neededBy(one, without(one))]))];
}

async function test(session: Session, given: string, { url }: { url?: string }): Promise<void> {
  const [loaded, others] = await find(session, given);
  const folder = mkdtempSync(join(tmpdir(), 'tidework-plugin-'));
  const checks = await pluginSuite(loaded.plugin, {
    settings: session.config.plugin[loaded.name],
    beside: neededBy(loaded, others).map(({ plugin, name }) => [plugin, session.config.plugin[name]]),
    newUrl(scheme) {
      const name = `t${crypto.randomUUID().replaceAll('-', '')}`;
      return url?.startsWith(`${scheme}:`) ? url.replaceAll('{}', name) : `${scheme}:${join(folder, name)}`;
    },
  });
  const results: { name: string; error: string | undefined }[] = [];
  for (const { name, run } of checks) {
    const error = await run().then(
      () => undefined,
      (thrown) => conceal(messageOf(thrown)),
    );
    results.push({ name, error });
    if (!session.json)
      print(error ? `${paint('red', '✖')} ${name}\n  ${block(error, '  ')}` : `${paint('green', '✔')} ${name}`);
  }
  rmSync(folder, { recursive: true, force: true });
  const failed = results.filter(({ error }) => error).length;
  session.show(results, () => `${results.length - failed} of ${results.length} passed.`);
  if (failed > 0) throw new TideworkError('CONFORMANCE', `The plugin "${loaded.name}" failed ${failed} of its checks.`);
}

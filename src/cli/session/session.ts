import { Command, Option } from 'commander';
import type { Config } from '../../adapters/node/config/config.ts';
import { loadLayers } from '../../adapters/node/config/load-config.ts';
import { type SettingName, settingNamed } from '../../adapters/node/config/settings.ts';
import { type CliOptions, type NodeApp, openNodeApp } from '../../adapters/node/create-app.ts';
import { stateOf } from '../../core/app/app-state.ts';
import { UsageError } from '../../core/base/errors.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { conceal } from '../../core/base/secrets.ts';
import type { App } from '../../core/contracts/app.ts';
import type { Remote } from '../../remote/client/api/types.ts';
import type { Transport } from '../../remote/client/http/transport.ts';
import { log } from '../output/log.ts';
import { divertStdout, print, printJson } from '../output/print.ts';
import { commandLine } from '../output/text.ts';
import { missingStore } from './missing-store.ts';
import { didYouMean, namespaceWarning } from './suggestions.ts';

/** What a store's app and a server's client have in common. */
type Backend = Pick<App, 'delay' | 'job' | 'jobs' | 'queues' | 'schedules'>;

/** The flags that decide which jobs a command sees. */
const PLACE_FLAGS = ['store', 'remote', 'namespace', 'config', 'profile'];

/** What one run of a command has loaded and opened. */
export class Session {
  readonly config: Config;
  readonly json: boolean;
  readonly #flags: Record<string, unknown>;
  #app: Promise<NodeApp> | undefined;
  #remote: Promise<Remote> | undefined;

  constructor(config: Config, flags: Record<string, unknown>) {
    this.config = config;
    this.json = flags.json === true;
    this.#flags = flags;
  }

  app(cliOptions: CliOptions = { transient: true }): Promise<NodeApp> {
    this.#app ??= this.config.appOptions().then((options) => openNodeApp({ ...options, logger: log }, cliOptions));
    return this.#app;
  }

  /** For a command that reads or changes what is stored, and so has no use for a new store. */
  existingApp(): Promise<NodeApp> {
    this.#app ??= this.#openExisting();
    return this.#app;
  }

  async #openExisting(): Promise<NodeApp> {
    const options = { ...(await this.config.appOptions()), logger: log };
    const missing = await missingStore(String(options.store));
    if (missing) {
      const problem = `There is no store ${missing.place}.${didYouMean(missing.near)}`;
      if (missing.near || this.isFlag('store')) throw new UsageError(problem);
      // This is normal in a project that has run nothing yet, so an empty store stands in.
      log.warn(problem);
      return openNodeApp({ ...options, store: 'memory:', results: undefined }, { transient: true });
    }
    const app = await openNodeApp(options, { transient: true });
    if (!this.isDefault('namespace')) this.warn(await namespaceWarning(stateOf(app).client, app.namespace));
    return app;
  }

  warn(warning: string | undefined): void {
    if (warning) log.warn(warning);
  }

  /** The client of the setting `remote`, unless a store was named on the command line. */
  remote(): Promise<Remote> | undefined {
    const { remote: url, token, namespace } = this.config;
    if (!url || (this.isFlag('store') && !this.isFlag('remote'))) return undefined;
    if (this.isFlag('store')) throw new UsageError('Give --store or --remote, not both.');
    this.#remote ??= import('../../remote/client/api/connect.ts').then(({ connect }) =>
      connect({ url, token, namespace: this.isDefault('namespace') ? undefined : namespace }),
    );
    return this.#remote;
  }

  /** For the routes that a client has no call for. */
  async transport(): Promise<Transport | undefined> {
    const remote = await this.remote();
    return remote && (await import('../../remote/client/http/transport.ts')).transportOf(remote);
  }

  backend(): Promise<Backend> {
    return this.remote() ?? this.existingApp();
  }

  isFlag(name: SettingName): boolean {
    return this.#sourceOf(name) === 'flag';
  }

  isDefault(name: SettingName): boolean {
    return this.#sourceOf(name) === 'default';
  }

  #sourceOf(name: SettingName): string | undefined {
    return this.config.explain().find((setting) => setting.name === name)?.source;
  }

  /** A command to suggest, which sees the same jobs as this one. */
  followUp(...words: string[]): string {
    const typed = PLACE_FLAGS.filter((name) => name in this.#flags);
    return commandLine(...words, ...typed.flatMap((name) => [`--${name}`, conceal(String(this.#flags[name]))]));
  }

  /** Prints the data with --json, and otherwise what `forPeople` makes of it. */
  show(data: unknown, forPeople: () => string): void {
    if (this.json) printJson(data);
    else print(forPeople());
  }

  async close(grace: string | number = this.config.grace): Promise<void> {
    await (await this.#remote?.catch(() => undefined))?.close();
    await (await this.#app?.catch(() => undefined))?.close({ grace });
  }
}

/** A command with the flags that they all take. */
export function command(name: string, description: string): Command {
  const common = (flags: string, help: string): Option => new Option(flags, help).helpGroup('Common options:');
  return new Command(name)
    .description(description)
    .addOption(common('--store <url>', 'where jobs are kept'))
    .addOption(common('--remote <url>', 'a server to use instead of a store'))
    .addOption(common('--token <token>', "the server's token; TIDEWORK_TOKEN keeps it out of the process list"))
    .addOption(common('--namespace <name>', 'the namespace in the store'))
    .addOption(common('--config <file>', 'the settings file'))
    .addOption(common('--profile <name>', 'a profile of the settings file'))
    .addOption(common('--log-level <level>', 'debug, info, warn or error'))
    .addOption(common('--json', 'print data as JSON'));
}

/** A flag that is named after a setting overrides it. */
export async function openSession(flags: Record<string, unknown>): Promise<Session> {
  const settings = Object.entries(flags).filter(([name]) => settingNamed(name));
  const { config: file, profile } = flags as { config?: string; profile?: string };
  const config = await loadLayers({ file, profile, overrides: Object.fromEntries(settings) }, 'flag');
  // Exports `.env` to tasks and plugins. Settings stay out, or a child command would see them in the wrong source.
  for (const [name, value] of Object.entries(config.variables)) {
    if (!/^TIDEWORK_(?!SECRET_)/i.test(name)) process.env[name] ??= value;
  }
  log.level = config.logLevel;
  return new Session(config, flags);
}

/** The flags that were typed, here or before the command's name. */
export function flagsOf(current: Command | null): Record<string, unknown> {
  if (!current) return {};
  const typed = Object.entries(current.opts()).filter(([name]) => current.getOptionValueSource(name) !== 'default');
  return { ...flagsOf(current.parent), ...Object.fromEntries(typed) };
}

/** Makes an action that gets a session before commander's own arguments, and closes it afterwards. */
export function inSession<Arguments extends unknown[]>(
  action: (session: Session, ...all: Arguments) => unknown,
): (this: Command, ...all: Arguments) => Promise<void> {
  return async function (...all) {
    const session = await openSession(flagsOf(this));
    divertStdout((text) => log.raw(text));
    try {
      await action(session, ...all);
    } finally {
      await session.close();
    }
  };
}

/** Joins the values of a flag that may be repeated. */
export function collect(value: string, earlier?: string): string {
  return earlier === undefined ? value : `${earlier}\n${value}`;
}

/** The action of a command that lists unless it is given a verb. */
export function orList(action: (session: Session) => Promise<void>): (this: Command) => Promise<void> {
  return function () {
    const [verb] = this.args;
    const verbs = this.commands.map((one) => one.name());
    if (verb) throw new UsageError(`"${this.name()}" has no command "${verb}". ${suggest(verb, verbs, 'It has')}`);
    return inSession(action).call(this);
  };
}

import { resolve } from 'node:path';
import { inspect } from 'node:util';
import { conceal, keepSecret } from '../../../core/base/secrets.ts';
import type { WorkerOptions } from '../../../core/contracts/app.ts';
import { configuredPlugins } from './configured-plugins.ts';
import { type Entry, overrideEntries } from './layers.ts';
import type { NodeAppOptions } from './settings.ts';
import { SETTING_NAMES, SETTINGS, type SettingName, type Settings } from './settings.ts';

export type Overrides = { readonly [Name in SettingName]?: Settings[Name] | undefined };

export interface ExplainedSetting {
  readonly name: SettingName;
  /** The value, with any secret hidden. */
  readonly value: unknown;
  /** Such as `default`, `TIDEWORK_STORE` or `tidework.config.toml:3`. */
  readonly source: string;
}

/** Settings as they were written. It is frozen, and hides its secrets when it is printed. */
export interface Config extends Settings {
  /** The folder of the settings file, or without one the working directory. */
  readonly root: string;
  readonly file: string | undefined;
  readonly profile: string | undefined;
  /** All that `.env` sets. `process.env` is left as it is. */
  readonly variables: Readonly<Record<string, string>>;
  /** Gives a new object, and leaves this one as it is. */
  with(overrides: Overrides): Config;
  explain(): ExplainedSetting[];
  /** For `createApp`, with the plugins loaded. A relative path starts at the file that set it. */
  appOptions(): Promise<NodeAppOptions>;
  /** For `app.work`, beside `module` or `tasks`. */
  workOptions(): WorkerOptions;
  /** The absolute paths of `tasks`. */
  taskFiles(): string[];
}

type Origin = Pick<Config, 'root' | 'file' | 'profile' | 'variables'> & { readonly cwd: string };

const SECRET_KEY = /token|secret(?!s$)|passw|credential|authorization|(^|api|access|private|[_-])key$/i;

/** `entries` go from the weakest to the strongest. */
export function configOf(entries: readonly Entry[], origin: Origin): Config {
  const { cwd, variables, ...place } = origin;
  const winner = (name: SettingName): Entry | undefined => entries.findLast((entry) => entry.name === name);
  const folderOf = (name: SettingName): string => winner(name)?.folder ?? origin.root;
  const values = SETTING_NAMES.map((name) => {
    const given = entries.filter((entry) => entry.name === name).map(({ value }) => value);
    return [name, frozen(given.reduce(merged, SETTINGS[name].default))];
  });
  const settings = Object.fromEntries(values) as Settings;
  // Redacting also registers each secret, so that logs and errors hide it.
  const shown = redacted(settings) as Settings;
  const storage = (name: 'store' | 'results' | 'schedules' | 'blobs'): string | undefined =>
    settings[name]?.replace(
      /^(sqlite:|file:)(?!\/\/\/|:memory:)(?:\/\/)?(.+)/is,
      (_, scheme, path) => scheme + resolve(folderOf(name), path),
    );

  const methods = {
    variables,
    with: (overrides) => configOf([...entries, ...overrideEntries(overrides, 'override', cwd)], origin),
    explain: () =>
      SETTING_NAMES.map((name) => ({ name, value: shown[name], source: winner(name)?.source ?? 'default' })),
    appOptions: async () => ({
      store: storage('store'),
      results: storage('results'),
      schedules: storage('schedules'),
      blobs: storage('blobs'),
      namespace: settings.namespace,
      version: settings.version,
      limits: settings.limits,
      secrets: resolve(folderOf('secrets'), settings.secrets),
      plugins: await configuredPlugins(settings, folderOf),
    }),
    workOptions() {
      const { concurrency, queues, lease, scheduler } = settings;
      return { concurrency, queues: queues.length > 0 ? queues : undefined, lease, scheduler };
    },
    taskFiles: () => settings.tasks.map((path) => resolve(folderOf('tasks'), path)),
  } satisfies Partial<Config>;
  const printing = { toJSON: () => shown, [inspect.custom]: () => shown };
  return Object.freeze(Object.assign(Object.create({ ...methods, ...printing }), settings, place));
}

function isTable(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Tables are merged, so that a profile can change one setting of a plugin. */
function merged(weaker: unknown, stronger: unknown): unknown {
  if (!isTable(stronger)) return stronger;
  const base = isTable(weaker) ? weaker : {};
  return { ...base, ...mapValues(stronger, (value, key) => merged(base[key], value)) };
}

function frozen(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze(value.map(frozen));
  return isTable(value) ? Object.freeze(mapValues(value, frozen)) : value;
}

function redacted(value: unknown, key = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => redacted(item, key));
  if (isTable(value)) return mapValues(value, redacted);
  if (value === undefined || typeof value === 'boolean') return value;
  if (SECRET_KEY.test(key)) {
    keepSecret(String(value));
    return '***';
  }
  // A setting is a single URL, so even a password with a slash or a space in it can be found.
  return typeof value === 'string' ? conceal(value.replace(/^([^/]*\/\/[^:/]*:).*@/s, '$1***@')) : value;
}

function mapValues(table: object, change: (value: unknown, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [key, change(value, key)]));
}

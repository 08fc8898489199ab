import {
  aBoolean,
  aName,
  anInteger,
  anObject,
  type Check,
  listOf,
  oneOf,
} from '../../../core/base/options/check-options.ts';
import { aDuration } from '../../../core/base/options/duration.ts';
import { type Limits, someLimits } from '../../../core/base/options/limits.ts';
import { recordOf } from '../../../core/base/options/record-of.ts';
import type { AppOptions } from '../../../core/contracts/app.ts';
import type { BlobStore } from '../../../core/contracts/blob-store.ts';
import { DEFAULT_SECRETS } from './secrets.ts';

/** What `loadConfig()` and the command line can be told. */
export interface Settings {
  readonly store: string;
  readonly results: string | undefined;
  readonly schedules: string | undefined;
  readonly blobs: string | undefined;
  readonly namespace: string;
  readonly version: string | undefined;
  readonly limits: Partial<Limits>;
  /** The folder of `ctx.secret`. */
  readonly secrets: string;
  /** Task files. With none, they are discovered. */
  readonly tasks: readonly string[];
  /** Patterns for discovery, as in `.gitignore`. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly threads: number | undefined;
  readonly concurrency: number;
  /** With none, every queue. */
  readonly queues: readonly string[];
  readonly lease: string | number;
  readonly grace: string | number;
  readonly scheduler: boolean;
  /** Paths, or `package#Export`. */
  readonly plugins: readonly string[];
  readonly pluginsFolder: string;
  /** Each plugin's own settings, by its name. */
  readonly plugin: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  readonly logLevel: 'debug' | 'info' | 'warn' | 'error';
  /** The URL of a server, which commands then use instead of a store. */
  readonly remote: string | undefined;
  readonly token: string | undefined;
  readonly host: string;
  readonly port: number;
  /** The web origins that may call the server. */
  readonly origins: readonly string[];
  readonly allowRegistered: boolean;
}

export type SettingName = keyof Settings;

/** How a setting is parsed from the text of a variable or a flag. */
export type Kind = 'text' | 'number' | 'boolean' | 'list' | 'duration' | 'table';

interface Setting<Value> {
  readonly kind: Kind;
  readonly check: Check<unknown>;
  readonly default?: Value | undefined;
}

const text = <Value>(value?: Value): Setting<Value> => ({ kind: 'text', check: aName(), default: value });
const list: Setting<string[]> = { kind: 'list', check: listOf(aName()), default: [] };
const duration: Setting<string> = { kind: 'duration', check: aDuration, default: '30s' };

export const SETTINGS: { readonly [Name in SettingName]: Setting<Settings[Name]> } = {
  store: text('sqlite:.tidework/jobs.db'),
  results: text(),
  schedules: text(),
  blobs: text(),
  namespace: text('default'),
  version: text(),
  limits: { kind: 'table', check: someLimits, default: {} },
  secrets: text(DEFAULT_SECRETS),
  tasks: list,
  include: list,
  exclude: list,
  threads: { kind: 'number', check: anInteger(1, 1024) },
  concurrency: { kind: 'number', check: anInteger(1, 100_000), default: 10 },
  queues: list,
  lease: duration,
  grace: duration,
  scheduler: { kind: 'boolean', check: aBoolean, default: true },
  plugins: list,
  pluginsFolder: text('tidework-plugins'),
  plugin: { kind: 'table', check: recordOf(anObject), default: {} },
  logLevel: { kind: 'text', check: oneOf(['debug', 'info', 'warn', 'error']), default: 'info' },
  remote: text(),
  token: text(),
  host: text('127.0.0.1'),
  port: { kind: 'number', check: anInteger(0, 65_535), default: 8700 },
  origins: list,
  allowRegistered: { kind: 'boolean', check: aBoolean, default: false },
};

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

/** `logLevel`, `log_level` and `LOG-LEVEL` are one key. */
export function plainKey(key: string): string {
  return key.trim().toLowerCase().replace(/[_-]/g, '');
}

export function settingNamed(key: string): SettingName | undefined {
  return SETTING_NAMES.find((name) => plainKey(name) === plainKey(key));
}

export function variableOf(name: string): string {
  return `TIDEWORK_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

export interface NodeAppOptions extends AppOptions {
  /** The folder in which `ctx.secret` looks, after the environment. Default `/run/secrets`. */
  readonly secrets?: string | undefined;
  /** Where artifacts and datasets keep their bytes: a blob store, `file:DIR` or `s3://BUCKET/PREFIX`. By default, in the store. */
  readonly blobs?: BlobStore | string | undefined;
}

import { existsSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { UsageError } from '../../../core/base/errors.ts';
import { aName, anObject, checkOptions } from '../../../core/base/options/check-options.ts';
import { suggest } from '../../../core/base/options/suggest.ts';
import { type Environment, parseDotenv, type Variable } from '../formats/dotenv.ts';
import { readText } from '../formats/text-files.ts';
import { type Config, configOf, type Overrides } from './config.ts';
import { atLine, type Entry, overrideEntries, readConfigFile, variableEntries } from './layers.ts';

export interface LoadConfigOptions {
  /** Where to start looking for `tidework.config.*`. Default: the working directory. */
  readonly cwd?: string | undefined;
  /** This file, instead. Default: `TIDEWORK_CONFIG`. */
  readonly file?: string | undefined;
  /** Default: `TIDEWORK_PROFILE`, or else the file's own `profile`. */
  readonly profile?: string | undefined;
  /** Default `process.env`. */
  readonly env?: Environment | undefined;
  /** These beat every other source. */
  readonly overrides?: Overrides | undefined;
}

const FILE_NAMES = ['toml', 'yaml', 'yml', 'json', 'ini'].map((extension) => `tidework.config.${extension}`);

/**
 * Reads the settings that the command line would use. Strongest first, they come from `overrides`, `TIDEWORK_*`
 * variables, `.env`, the profile, the rest of `tidework.config.*`, and the defaults.
 *
 * @example
 * import { createApp, loadConfig } from 'tidework/node';
 * const config = await loadConfig({ profile: 'production' });
 * const app = await createApp(await config.appOptions());
 */
export function loadConfig(options?: LoadConfigOptions): Promise<Config> {
  return loadLayers(options, 'override');
}

export async function loadLayers(
  options: LoadConfigOptions | undefined,
  strongest: 'flag' | 'override',
): Promise<Config> {
  const checks = { cwd: aName(), file: aName(), profile: aName(), env: anObject, overrides: anObject };
  const given = checkOptions(options, 'loadConfig()', checks);
  const [cwd, env] = [resolve(given.cwd ?? '.'), (given.env ?? process.env) as Environment];
  const named = given.file ?? env.TIDEWORK_CONFIG;
  const found = named ? resolve(cwd, named) : findFile(cwd);
  const root = found ? dirname(found) : cwd;

  const dotenvFile = relative(cwd, join(root, '.env'));
  const dotenv = readDotenv(join(root, '.env'), dotenvFile, env);
  const inDotenv = !named && dotenv.get('TIDEWORK_CONFIG')?.value;
  const path = inDotenv ? resolve(root, inDotenv) : found;
  const file = path ? await readConfigFile(path, relative(cwd, path)) : undefined;
  const profile = given.profile || env.TIDEWORK_PROFILE || dotenv.get('TIDEWORK_PROFILE')?.value || file?.profile;

  const entries = [
    ...(file?.entries ?? []),
    ...profileEntries(profile, file?.profiles),
    ...[...dotenv].flatMap(([key, { value, line }]) =>
      atLine(dotenvFile, line, () => variableEntries(key, value, `${dotenvFile}:${line}`, root)),
    ),
    ...Object.entries(env).flatMap(([key, value]) => variableEntries(key, value, key, cwd)),
    ...overrideEntries(given.overrides, strongest, cwd),
  ];
  const variables = Object.fromEntries([...dotenv].map(([key, { value }]) => [key, value]));
  return configOf(entries, { cwd, root, file: path, profile, variables });
}

/** Looks upward, as far as the top of the package or repository. */
function findFile(folder: string): string | undefined {
  const has = (name: string): boolean => existsSync(join(folder, name));
  const [first, second] = FILE_NAMES.filter(has);
  if (second) throw new UsageError(`${folder} has both ${first} and ${second}. Keep one, or name it with --config.`);
  if (first) return join(folder, first);
  return has('package.json') || has('.git') || dirname(folder) === folder ? undefined : findFile(dirname(folder));
}

function readDotenv(path: string, shown: string, env: Environment): Map<string, Variable> {
  // `.env` may be a folder, since Python's virtual environments have this name too.
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return new Map();
  return parseDotenv(readText(path, shown), shown, env);
}

function profileEntries(name: string | undefined, profiles = new Map<string, Entry[]>()): Entry[] {
  const entries = name ? profiles.get(name) : [];
  if (entries) return entries;
  throw new UsageError(`There is no profile "${name}". ${suggest(`${name}`, [...profiles.keys()], 'Profiles:')}`);
}

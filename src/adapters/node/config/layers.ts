// Each source of settings, as a list of what it sets and where.
import { dirname } from 'node:path';
import { messageOf, UsageError } from '../../../core/base/errors.ts';
import { anObject } from '../../../core/base/options/check-options.ts';
import { editDistance, suggest } from '../../../core/base/options/suggest.ts';
import { formatOf, lineOfKey, parseDocument } from '../formats/documents.ts';
import { FileError, readText } from '../formats/text-files.ts';
import { plainKey, SETTING_NAMES, SETTINGS, type SettingName, settingNamed, variableOf } from './settings.ts';
import { settingValue } from './values.ts';

export interface Entry {
  readonly name: SettingName;
  readonly value: unknown;
  /** Where the value was set, as shown to the user, such as `.env:3`. */
  readonly source: string;
  /** Relative paths in the value start here. */
  readonly folder: string;
}

interface ConfigFile {
  readonly entries: Entry[];
  readonly profiles: Map<string, Entry[]>;
  /** The profile to use when no flag or variable names one. */
  readonly profile: string | undefined;
}

function known(key: string): SettingName {
  const name = settingNamed(key);
  if (name) return name;
  throw new UsageError(`There is no setting "${key}". ${suggest(key, SETTING_NAMES, 'The settings are')}`);
}

function entryOf(name: SettingName, given: unknown, label: string, place: Pick<Entry, 'source' | 'folder'>): Entry[] {
  const value = settingValue(name, given, label);
  return value === undefined ? [] : [{ name, value, ...place }];
}

export function overrideEntries(overrides: unknown, source: 'flag' | 'override', folder: string): Entry[] {
  return Object.entries(anObject(overrides ?? {}, 'The overrides')).flatMap(([key, value]) => {
    const label = source === 'flag' ? `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}` : `The setting "${key}"`;
    return entryOf(known(key), value, label, { source, folder });
  });
}

/** Only a near miss of a setting is refused, since Kubernetes and users have `TIDEWORK_` variables of their own. */
export function variableEntries(key: string, value: string | undefined, source: string, folder: string): Entry[] {
  const rest = /^TIDEWORK_(?!SECRET_|(CONFIG|PROFILE)$)(.+)/i.exec(key)?.[2];
  if (!rest || /^(tcp|udp):/.test(value ?? '')) return [];
  const name = settingNamed(rest);
  if (name) return entryOf(name, value, key, { source, folder });
  const letters = (text: string): string => [...plainKey(text)].sort().join();
  const meant = [...SETTING_NAMES, 'profile', 'config'].find(
    (name) => editDistance(plainKey(rest), plainKey(name)) <= 1 || letters(rest) === letters(name),
  );
  if (meant) throw new UsageError(`There is no setting ${key}. Did you mean ${variableOf(meant)}?`);
  return [];
}

/** Runs `read`, and adds the file and the line to any error that it throws. */
export function atLine<T>(file: string, line: number | undefined, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof FileError ? cause : new FileError(file, line, messageOf(cause));
  }
}

function isText(path: readonly string[]): boolean {
  const key = (path[0] === 'profiles' ? path[2] : path[0]) ?? '';
  const name = settingNamed(key);
  return name ? /text|list/.test(SETTINGS[name].kind) : key === 'profile';
}

export async function readConfigFile(path: string, file: string): Promise<ConfigFile> {
  const format = formatOf(path);
  if (!format) throw new FileError(file, undefined, 'its name must end in .toml, .yaml, .json or .ini.');
  const text = readText(path, file);
  const tableAt = (keys: string[], value: unknown): Record<string, unknown> =>
    atLine(file, lineOfKey(text, keys), () =>
      anObject(value ?? {}, keys.length > 0 ? `"${keys.join('.')}"` : 'The file'),
    );

  function entriesOf(keys: string[], table: Record<string, unknown>): Entry[] {
    const seen = new Map<SettingName, string>();
    return Object.entries(table).flatMap(([key, value]) => {
      const line = lineOfKey(text, [...keys, key]);
      return atLine(file, line, () => {
        const name = known(key);
        if (seen.has(name)) throw new UsageError(`"${key}" and "${seen.get(name)}" are one setting. Remove one.`);
        seen.set(name, key);
        const source = `${file}${line ? `:${line}` : ''}${keys[1] ? ` (profile ${keys[1]})` : ''}`;
        return entryOf(name, value, `"${key}"`, { source, folder: dirname(path) });
      });
    });
  }

  const { profiles, profile, $schema: _, ...top } = tableAt([], await parseDocument(text, file, format, isText));
  if (typeof profile === 'object') {
    throw new FileError(file, lineOfKey(text, ['profile']), '"profile" names the one to use. Did you mean "profiles"?');
  }
  const named = Object.entries(tableAt(['profiles'], profiles)).map(
    ([name, table]) => [name, entriesOf(['profiles', name], tableAt(['profiles', name], table))] as const,
  );
  const chosen = profile === undefined ? profile : String(profile);
  return { entries: entriesOf([], top), profiles: new Map(named), profile: chosen };
}

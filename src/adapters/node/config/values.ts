import { UsageError } from '../../../core/base/errors.ts';
import { type Kind, SETTINGS, type SettingName } from './settings.ts';

const BOOLEANS: Record<string, boolean> = {
  ...Object.fromEntries(['true', 'yes', 'on', '1'].map((word) => [word, true])),
  ...Object.fromEntries(['false', 'no', 'off', '0'].map((word) => [word, false])),
};

/** Reads a setting as it was written, and checks it. Gives undefined for one that was left empty. */
export function settingValue(name: SettingName, given: unknown, label: string): unknown {
  const { kind, check } = SETTINGS[name];
  if (given === undefined || given === null || (typeof given === 'string' && !given.trim())) return undefined;
  if (kind === 'text' && typeof given === 'number') {
    if (!Number.isSafeInteger(given)) throw new UsageError(`${label} is text, so put it in quotes.`);
    return check(String(given), label);
  }
  const value = typeof given === 'string' ? fromText(kind, given.trim()) : given;
  for (const item of [value].flat()) if (typeof item === 'string') refuseMangled(item, label);
  check(value, label);
  return value;
}

export function booleanOf(text: string): boolean | undefined {
  return Object.hasOwn(BOOLEANS, text.toLowerCase()) ? BOOLEANS[text.toLowerCase()] : undefined;
}

/** What cannot be read stays text, for the setting's check to refuse. */
function fromText(kind: Kind, text: string): unknown {
  switch (kind) {
    case 'number':
    case 'duration':
      return /^\d+$/.test(text) ? Number(text) : text;
    case 'boolean':
      return booleanOf(text) ?? text;
    case 'list':
      // A comma inside braces belongs to a pattern.
      return fromJson(text, '[') ?? text.split(/[,\n](?![^{]*\})/).flatMap((item) => unquoted(item.trim()) || []);
    case 'table':
      return fromJson(text, '{') ?? text;
    default:
      return unquoted(text);
  }
}

function fromJson(text: string, opening: string): unknown {
  try {
    return text.startsWith(opening) ? JSON.parse(text) : undefined;
  } catch {
    return text;
  }
}

/** cmd.exe and `docker --env-file` leave the quotes on. */
function unquoted(text: string): string {
  return text.replace(/^(["'])(.*)\1$/s, '$2');
}

function refuseMangled(text: string, label: string): void {
  if (/\p{Cc}/u.test(text)) {
    throw new UsageError(`${label} holds a control character. In a path, write / or \\\\ for each backslash.`);
  }
  if (/^[“”‘’„]|[“”’]$/.test(text)) throw new UsageError(`${label} is in curly quotes. Use straight ones.`);
}

// Reads .env and INI files. The usual libraries give no line numbers, and cut a value at any # without a word.
import { lineAt } from './text-files.ts';

export interface Assignment {
  readonly line: number;
  /** The last `[section]` before it. */
  readonly section: string;
  readonly key: string;
  readonly value: string;
  readonly quote: string | undefined;
}

interface Unreadable {
  readonly line: number;
  readonly text: string;
  readonly problem: string;
}

const BLANK = /^\s*([#;].*)?$/;
const SECTION = /^\s*\[([^\]]*)\]\s*([#;].*)?$/;
const KEY = /^\s*(?:export\s+|\$env:)?([\p{L}\p{N}_.-]+(?:\[\])?)\s*(?:=|:(?=\s|$))/iu;
/** A backslash before the last quote of a line is the end of a Windows path. */
const QUOTED = /^(["'`])((?:\\\1(?![^\S\n]*(?:\n|$))|(?!\1)[\s\S])*)\1[^\S\n]*(?:[#;].*)?(?=\n|$)/;

/** `comment` matches what ends a value that has no quotes. */
export function readAssignments(text: string, comment: RegExp): (Assignment | Unreadable)[] {
  const found: (Assignment | Unreadable)[] = [];
  let section = '';
  for (let at = 0, end = 0; at < text.length; at = end + 1) {
    end = `${text}\n`.indexOf('\n', at);
    const [whole, line] = [text.slice(at, end), lineAt(text, at)];
    const [lead, key] = KEY.exec(whole) ?? [];
    section = SECTION.exec(whole)?.[1]?.trim() ?? section;
    if (BLANK.test(whole) || SECTION.test(whole)) continue;
    if (!(lead && key)) {
      found.push({ line, text: whole, problem: 'this line is not of the form name = value' });
      continue;
    }
    const rest = whole.slice(lead.length);
    const start = end - rest.trimStart().length;
    const [quoted, quote, inner] = QUOTED.exec(text.slice(start)) ?? [];
    if (quoted && quote) {
      found.push({ line, section, key, quote, value: (inner as string).replaceAll(`\\${quote}`, quote) });
      end = start + quoted.length;
    } else if (/^\s*["'`]/.test(rest)) {
      found.push({ line, text: whole, problem: `the quotes around the value of ${key} do not match` });
    } else {
      found.push({ line, section, key, quote: undefined, value: rest.replace(comment, '').trim() });
    }
  }
  return found;
}

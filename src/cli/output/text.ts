// Text that is safe to show on a terminal.
import { styleText } from 'node:util';
import { toJson } from '../../core/base/codec/to-json.ts';

export type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'blue' | 'cyan' | 'magenta';

/** Controls, and the marks that reorder text. */
const DANGEROUS = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

/** One line, on which nothing can move the cursor or pass for another line. */
export function escaped(text: string): string {
  return text.replace(DANGEROUS, (character) => {
    const short = JSON.stringify(character).slice(1, -1);
    return short === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : short;
  });
}

/** Several lines, with those after the first indented. */
export function block(text: string, indent: string): string {
  return text.split('\n').map(escaped).join(`\n${indent}`);
}

/** A command to paste into a shell, in which no word can do anything but be itself. */
export function commandLine(...words: string[]): string {
  const quoted = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  return escaped(['tidework', ...words].map(quoted).join(' '));
}

export function json(value: unknown, indent?: number): string {
  return block(JSON.stringify(toJson(value) ?? null, null, indent), '');
}

export function painter({ isTTY }: { isTTY?: boolean }): (style: Style, text: string) => string {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const coloured = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== '0' : isTTY && TERM !== 'dumb');
  return (style, text) => (coloured ? styleText(style, text, { validateStream: false }) : text);
}

export const STATE_STYLES: Record<string, Style> = {
  running: 'cyan',
  waiting: 'yellow',
  scheduled: 'blue',
  succeeded: 'green',
  failed: 'red',
  cancelled: 'dim',
};

export function time(ms: number | undefined): string {
  return ms === undefined ? '' : (new Date(ms).toJSON()?.replace(/\.\d+Z/, 'Z') ?? 'never');
}

export function span(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)}s`;
  const minutes = Math.floor(ms / 60_000);
  return minutes < 60 ? `${minutes}m${Math.floor(ms / 1000) % 60}s` : `${Math.floor(minutes / 60)}h${minutes % 60}m`;
}

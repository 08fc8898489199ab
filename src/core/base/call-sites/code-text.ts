import { isA } from '../kinds.ts';

/** An object that is nested deeper than this in a task's options is taken to be a library's internal state. */
const DEPTH = 4;

/** Code without what a build changes: spacing, quotes, the way it reaches imports, and made-up or numbered names. */
export function looseText(code: string): string {
  return code
    .replace(/\(0, ?[\w$]+\.([\w$]+)\)/g, '$1')
    .replace(/\b(import_\w+|\w+_\d+|__vite_ssr_import_\d+__)\./g, '')
    .replace(/(["'`])((?:\\.|(?!\1).)*)\1|(\.?)([a-z_$][\w$]*)|[\s;]/gi, (_, quote, text, dot, name = '') => {
      if (quote) return `"${text}"`;
      return dot ? dot + name : name.replace(/^_+|\$?\d+$/g, '').replace(/^..?$/, '_');
    });
}

/** A text for the options and the code that define a task. With `withCode` false, every function reads the same. */
export function textOf(value: unknown, withCode: boolean, depth = 0): string {
  if (typeof value === 'function') return withCode ? looseText(String(value)) : 'function';
  if (typeof value !== 'object' || value === null || isA(value, 'URL')) return String(value);
  if (depth > DEPTH || '~standard' in value) return 'object';
  return `{${Object.entries(value).map(([key, item]) => `${key}:${textOf(item, withCode, depth + 1)}`)}}`;
}

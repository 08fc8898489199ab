// What a cell looks like, loosely. That tells a header from a row, and never decides a column's type.
import type { Line } from './records.ts';

const MISSING = /^(NA|[Nn]\/[Aa]|n\.a\.|#N\/A|#NA|<NA>|null|NULL|Null|None|\\N|--?|[\u2013\u2014])$/;

/** Whether trimmed text is what programs write for no value. Among words it may be a word, as NA is for Namibia. */
export const isMissing = (text: string): boolean => MISSING.test(text);

const SHAPES = Object.entries({
  time: /^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[ -][a-z]{3}[ -]\d{4}|\d\d?:\d\d)([T :.,+-][\d :.,+-]*)?(Z|UTC|[AP]M)?$/i,
  number: /^[-+]?(\p{Sc} ?)?[-+]?\.?\d[\d.,'\s]*(e[-+]?\d+)?[\p{Sc}%]?$|^(NaN|-?Infinity)$/iu,
  boolean: /^(true|false)$/i,
  address: /^[^\s@]+@[^\s@.]+\.\S+$|^https?:\/\/|^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
});

export function shapeOf(cell = ''): string {
  const text = cell.trim();
  if (!text || isMissing(text)) return 'missing';
  return SHAPES.find(([, pattern]) => pattern.test(text))?.[0] ?? 'word';
}

/** The shape of more than half of a column's values, or with `all` of every one. Otherwise it is of words. */
export function shapeOfColumn(rows: readonly Line[], at: number, all = false): string {
  const shapes = rows.map(({ cells }) => shapeOf(cells[at])).filter((shape) => shape !== 'missing');
  const needed = all ? shapes.length : (shapes.length + 1) / 2;
  return [...new Set(shapes)].find((shape) => shapes.filter((one) => one === shape).length >= needed) ?? 'word';
}

/** Whether the line has only words, and one of them stands above a column of numbers, dates or the like. */
export function namesValues({ cells }: Line, rows: readonly Line[]): boolean {
  return (
    cells.every((cell) => /word|missing/.test(shapeOf(cell))) &&
    cells.some((cell, at) => shapeOf(cell) === 'word' && shapeOfColumn(rows, at, true) !== 'word')
  );
}

/** Whether there are several numbers, which rise or fall by one step. */
export function isSeries(cells: readonly string[]): boolean {
  const numbers = cells.map((cell) => Number(cell.replace(',', '.')));
  const [step = 0, ...steps] = numbers.slice(1).map((number, at) => number - (numbers[at] as number));
  return Math.abs(step) > 0 && steps.every((other) => Math.abs(other - step) < 1e-9);
}

export const isYear = (cell: string): boolean => /^\s*(1[89]|2[01])\d\d\s*$/.test(cell);

/** Whether the line has only words and a series of years. */
export function namesYears({ cells }: Line): boolean {
  const values = cells.filter((cell) => !/word|missing/.test(shapeOf(cell)));
  return values.every(isYear) && isSeries(values);
}

// Whether a table's first line names its columns, or is a row like the others.
import { badData } from '../../tables/errors.ts';
import type { ReadOptions } from '../../tables/types.ts';
import type { Line } from './records.ts';
import { isSeries, isYear, shapeOf, shapeOfColumn } from './shapes.ts';

type LineKind = 'header' | 'likely header' | 'row' | 'unknown';

interface Cell {
  readonly text: string;
  readonly shape: string;
  /** The values under it, and their shape. */
  readonly below: readonly string[];
  readonly shapeBelow: string;
}

const isWhole = (text: string): boolean => /^\d+$/.test(text);

const withoutDigits = (text: string): string => text.replace(/\d+/g, '0');

/** Whether a cell has the pattern of those below it, such as `A-1` above `A-2`, or `12 kg` above `7 kg`. */
const isCode = ({ text, below }: Cell): boolean =>
  /\d/.test(text) && below.length > 0 && below.every((value) => withoutDigits(value) === withoutDigits(text));

/** For a line with numbers above numbers. Those are names if they are years, or count the columns, or the like. */
function classifyNumbers(numbers: readonly Cell[], labels: readonly Cell[]): LineKind {
  const texts = numbers.map(({ text }) => text);
  const differFromRows = (test: (text: string) => boolean): boolean =>
    numbers.every(({ text, below }) => test(text) && !below.every(test));
  if (texts.every(isYear)) {
    if (differFromRows(isYear)) return texts.length > 1 ? 'header' : 'likely header';
    if (isSeries(texts)) return 'likely header';
  }
  // pandas numbers the columns that have no names.
  if (texts.length > 1 && texts.every((text, at) => text === `${at}`)) return 'likely header';
  const isLabel = ({ text, below }: Cell): boolean =>
    below.length > 0 && (!text || (/^\p{Ll}/u.test(text) && below.every((value) => /^\p{Lu}/u.test(value))));
  const rises = texts.every((text, at) => at === 0 || Number(text) > Number(texts[at - 1]));
  if (rises && labels[0] && isLabel(labels[0]) && (labels[0].text || texts.length > 1)) return 'likely header';
  if (texts.length > 2 && isSeries(texts) && (labels.length > 0 || differFromRows(isWhole))) return 'likely header';
  if (labels.length === 0 || !texts.every(isWhole)) return 'row';
  return texts.length > 1 && rises && differFromRows(isWhole) ? 'likely header' : 'unknown';
}

function classifyLine(first: Line, rows: readonly Line[]): LineKind {
  const cells = first.cells.map((cell, at): Cell => {
    const below = rows.map((row) => row.cells[at]?.trim() ?? '').filter(Boolean);
    const shape = shapeOf(cell);
    return { text: cell.trim(), shape, below, shapeBelow: rows.length > 0 ? shapeOfColumn(rows, at) : shape };
  });
  const values = cells.filter(({ shape, shapeBelow }) => shape !== 'missing' && shapeBelow !== 'word');
  const alike = values.filter(({ shape, shapeBelow }) => shape === shapeBelow);
  if (values.length === 0) {
    if (cells.some(isCode)) return 'row';
    return cells.some(({ text, below }) => below.includes(text)) ? 'likely header' : 'header';
  }
  if (alike.length < values.length) return alike.every(({ text }) => isWhole(text)) ? 'header' : 'likely header';
  if (alike.some(({ shape }) => shape !== 'number')) {
    // A schedule has days both as names and as values, and a label in its corner.
    const isSchedule =
      alike.length > 1 && cells[0]?.shapeBelow === 'word' && alike.every(({ shape }) => shape === 'time');
    return isSchedule ? 'unknown' : 'row';
  }
  // A line that starts with an id has no label for the numbers.
  if (alike.length === 1 && alike[0] === cells[0] && !isYear(`${cells[0]?.text}`)) return 'row';
  const labels = cells.filter((cell) => /word|missing/.test(cell.shape) && cell.below.length + cell.text.length > 0);
  return classifyNumbers(alike, labels);
}

/** Decides whether the first line is the header. Throws if it may just as well be a row. */
export function isHeader(
  first: Line,
  rows: readonly Line[],
  options: ReadOptions,
  name: string,
  warnings: string[],
): boolean {
  const { header, skip, types = {} } = options;
  if (header !== undefined) return header === true;
  // A `skip` of 0, or a column named in `types`, shows that the caller knows the header.
  if (skip === 0 || first.cells.some((cell) => Object.hasOwn(types, cell.trim()))) return true;
  const kind = classifyLine(first, rows);
  if (kind === 'header') return true;
  if (kind === 'likely header' || skip !== undefined) {
    warnings.push(`Line ${first.number} is the header, but looks like a row. Give the option "header": true or false.`);
    return true;
  }
  if (kind === 'unknown')
    throw badData(
      name,
      first.number,
      'It cannot be told whether this line is the header or a row. Give the option "header": true or false.',
    );
  warnings.push(
    `Line ${first.number} looks like a row, so the file was read as having no header. Give the option "header": the names of the columns, or true if that line has them.`,
  );
  return false;
}

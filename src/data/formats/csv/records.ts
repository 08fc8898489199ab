// CSV text as records, each with its line.
import Papa from 'papaparse';
import { badData } from '../../tables/errors.ts';
import { LONGEST_ROW } from '../text.ts';

export interface Line {
  readonly cells: string[];
  /** Where it starts, from 1. */
  readonly number: number;
  /** Its quotes do not pair up. */
  readonly broken: boolean;
  /** It is `""` and then only delimiters, which is how a row of nulls is written. */
  readonly nulls: boolean;
  /** The file ends in it, with no line break. */
  readonly unended: boolean;
  /** The line above it is blank, and in the same piece of text. */
  readonly followsBlank: boolean;
}

export const isBlank = ({ cells }: Line): boolean => cells.every((cell) => !cell.trim());

/** Spreadsheets add empty cells at the end of some rows and not others. */
export const usedCells = ({ cells }: Line): number => cells.findLastIndex((cell) => cell.trim()) + 1;

/** Gives the records in the text, and how much of it they take. Unless it is `last`, its end waits for more. */
export function recordsIn(
  text: string,
  delimiter: string,
  firstLine: number,
  last: boolean,
): [Line[], taken: number, nextLine: number] {
  const lines: Line[] = [];
  let [taken, number] = [0, firstLine];
  const step = ({ data: [cells = []], errors, meta: { cursor } }: Papa.ParseResult<string[]>): void => {
    const raw = text.slice(taken, cursor);
    // A single line may end in CRLF among lines that end in LF.
    if (/[^"]\r\n$|^\r\n$/.test(raw)) cells.push((cells.pop() as string).replace(/\r$/, ''));
    const nulls = raw.startsWith('""') && !raw.slice(2).replaceAll(delimiter, '').trim();
    const followsBlank = lines.length > 0 && isBlank(lines.at(-1) as Line);
    lines.push({ followsBlank, cells, number, broken: errors.length > 0, nulls, unended: !raw.endsWith('\n') });
    number += raw.split('\n').length - 1;
    taken = cursor;
  };
  new Papa.Parser({ delimiter, newline: '\n', step: step as never }).parse(text, 0, !last);
  return [lines, taken, number];
}

/** Where the first line ends with CRLF or CR, so do the line breaks inside cells, and all become LF. */
export async function* withLineFeeds(texts: AsyncIterable<string>): AsyncGenerator<string> {
  let usesReturns: boolean | undefined;
  let held = '';
  for await (const piece of texts) {
    const text = held + piece;
    const [ending] = /[\r\n]/.exec(text) ?? [];
    usesReturns ??= ending ? ending === '\r' : undefined;
    held = (usesReturns && /\r{1,2}$/.exec(text.slice(-2))?.[0]) || '';
    yield usesReturns ? text.slice(0, text.length - held.length).replace(/\r{1,2}\n|\r/g, '\n') : text;
  }
  if (held) yield '\n';
}

export async function* recordsOf(
  texts: AsyncIterable<string>,
  delimiter: string,
  name: string,
): AsyncGenerator<Line[]> {
  let [rest, next] = ['', 1];
  for await (const piece of texts) {
    const text = rest + piece;
    const [lines, taken, number] = recordsIn(text, delimiter, next, false);
    [rest, next] = [text.slice(taken), number];
    yield lines;
    if (rest.length > LONGEST_ROW) throw badData(name, next, 'The row is over 32 MiB long. Does a quote lack its end?');
  }
  yield recordsIn(rest, delimiter, next, true)[0];
}

import { messageOf } from '../../../core/errors.ts';
import { suggest } from '../../../core/options/suggest.ts';
import { coerceRow, pick } from '../../datasets/coerce.ts';
import { type ColumnType, fieldOf, type Row } from '../../datasets/columns.ts';
import { badData } from '../../datasets/errors.ts';
import type { ReadOptions, Source, Table } from '../../datasets/types.ts';
import { encodingOf, textOf } from '../text.ts';
import { Evidence } from './cells.ts';
import { layoutOf } from './layout.ts';
import { isBlank, type Line, recordsOf, withLineFeeds } from './records.ts';

const START_LENGTH = 256 * 1024;

async function startOf(texts: AsyncIterable<string>): Promise<[start: string, whole: boolean]> {
  let start = '';
  for await (const text of texts) {
    start += text;
    if (start.length > START_LENGTH) return [start, false];
  }
  return [start, true];
}

/** After a space, the parser takes quotes for text. */
const unspaced = (cell: string): string => /^ "(.*)"$/.exec(cell)?.[1]?.replaceAll('""', '"') ?? cell.replace(/^ /, '');

/** It reads the file through once to find the columns' types, and holds only a batch of it at a time. */
export async function read(source: Source, options: ReadOptions): Promise<Table> {
  const { name } = source;
  const warnings: string[] = [];
  const encoding = await encodingOf(source, options.encoding, warnings);
  const texts = (): AsyncIterable<string> => withLineFeeds(textOf(source, encoding));
  const { delimiter, header, title } = layoutOf(...(await startOf(texts())), options, name);
  /** Spreadsheets add empty cells at the end of some rows and not others. */
  const named = header.cells.findLastIndex((cell) => cell.trim()) + 1;

  /** As typed by hand, with a space after each delimiter. */
  const isSpaced = named > 1 && header.cells.slice(1, named).every((cell) => cell.startsWith(' '));
  const cellIn = (cells: readonly string[], at: number): string =>
    isSpaced ? unspaced(cells[at] ?? '') : (cells[at] ?? '');
  const titles = header.cells.map((_, at) =>
    cellIn(header.cells, at)
      .trim()
      .replace(/^'(?='*[=+\-@])/, ''),
  );

  function checked(line: Line): Line {
    const { cells, number, broken } = line;
    if (broken) throw badData(name, number, 'Its quotes do not pair up. Inside a quoted cell, write a quote twice.');
    if (cells.length >= named && cells.slice(titles.length).every((cell) => !cell.trim())) return line;
    throw badData(
      name,
      number,
      `The row has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}, and the header on line ${header.number} has ${named}. Mend it, or quote a cell that holds ${JSON.stringify(delimiter)}.`,
    );
  }
  const isRow = (line: Line): boolean => !isBlank(line) || (line.nulls && line.cells.length === titles.length);
  async function* rows(): AsyncGenerator<Line[]> {
    for await (const lines of recordsOf(texts(), delimiter, name))
      yield lines.filter((line) => line.number > header.number && isRow(line)).map(checked);
  }

  checked(header);
  const evidence = titles.map(() => new Evidence());
  for await (const lines of rows())
    for (const { cells } of lines) for (const [at, one] of evidence.entries()) one.see(cellIn(cells, at));
  const marks = new Set(evidence.flatMap(({ mark }) => mark ?? []));
  const proven = marks.size === 1 ? [...marks][0] : undefined;
  // Between commas, 1.234 needs no proof. "1,234" does, since spreadsheets quote a decimal comma just so.
  const usual = ({ hasComma }: Evidence): typeof proven =>
    proven ?? (marks.size === 0 && delimiter === ',' && !hasComma ? '.' : undefined);

  const columns = evidence.flatMap((one, at) => {
    const name = titles[at] || `column ${at + 1}`;
    return titles[at] || !one.isEmpty
      ? { name, at, ...one.verdict(fieldOf(options.types, name) as ColumnType | undefined, usual(one), options) }
      : [];
  });
  const names = columns.map((column) => column.name);
  const twin = names.find((one, at) => names.indexOf(one) < at);
  const stray = Object.keys(options.types ?? {}).find((one) => !names.includes(one));
  if (twin) throw badData(name, header.number, `Two columns are named "${twin}". Rename one.`);
  if (stray)
    throw badData(
      name,
      header.number,
      `"types" names "${stray}", which is no column. ${suggest(stray, names, 'They are')}`,
    );
  const unnamed = columns.find(({ at }) => at > 0 && !titles[at]);
  if (unnamed)
    warnings.push(
      `Line ${header.number} has no name for ${unnamed.name}. If the header is further down, give the option "skip".`,
    );
  // A header shows itself by words above numbers or dates.
  const typed = columns.filter(({ type }) => type !== 'string' && type !== 'null');
  if (title && typed.length === 0)
    warnings.push(
      `Line ${title.number} was skipped as a title, and line ${header.number} is the header. If that is wrong, give the option "skip".`,
    );
  if (options.skip === undefined && typed.length > 0 && typed.every(({ name }) => /^-?\d[\d.,/-]*$/.test(name)))
    warnings.push(
      `Line ${header.number} is the header, but looks like a row. Add a header, or confirm it with the option "skip".`,
    );
  for (const column of columns)
    if (column.doubt) warnings.push(`The column "${column.name}" stays text, since ${column.doubt}.`);

  return {
    schema: columns.map(({ name, type }) => ({ name, type })),
    warnings,
    async *batches(names) {
      const wanted = pick(columns, names);
      const rowOf = ({ cells, number }: Line): Row => {
        try {
          return coerceRow(wanted, ({ at, read }) => read(cellIn(cells, at)));
        } catch (error) {
          throw badData(name, number, messageOf(error));
        }
      };
      for await (const lines of rows()) yield lines.map(rowOf);
    },
  };
}

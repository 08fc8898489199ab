import { messageOf } from '../../../core/base/errors.ts';
import { suggest } from '../../../core/base/options/suggest.ts';
import { coerceRow, pick } from '../../tables/coerce.ts';
import { type ColumnType, fieldOf, type Row } from '../../tables/columns.ts';
import { badData } from '../../tables/errors.ts';
import { cutWarning, hasTimes } from '../../tables/times.ts';
import type { ReadOptions, Source, Table } from '../../tables/types.ts';
import { encodingOf, textOf } from '../text.ts';
import { ColumnInference } from './cells.ts';
import { usualMarkOf } from './decimal-mark.ts';
import { layoutOf } from './layout.ts';
import { totalWarning, unitsWarning } from './odd-rows.ts';
import { isComment } from './preamble.ts';
import { isBlank, type Line, recordsOf, usedCells, withLineFeeds } from './records.ts';
import { ShortRows } from './short-rows.ts';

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
  const layout = layoutOf(...(await startOf(texts())), options, name, warnings);
  const { delimiter, first, hasHeader, width, title } = layout;
  const givenNames = typeof options.header === 'object' ? options.header : undefined;

  /** Whether each delimiter has a space after it, as in a file that was typed by hand. */
  const isSpaced = usedCells(first) > 1 && first.cells.slice(1, usedCells(first)).every((cell) => cell.startsWith(' '));
  const cellIn = (cells: readonly string[], at: number): string =>
    isSpaced ? unspaced(cells[at] ?? '') : (cells[at] ?? '');
  const titleAt = (at: number): string =>
    cellIn(first.cells, at)
      .trim()
      .replace(/^'(?='*[=+\-@])/, '');
  const titles = hasHeader
    ? first.cells.map((_, at) => titleAt(at))
    : [...(givenNames ?? Array.from({ length: width }, (_, at) => `column ${at + 1}`))];
  /** With no header to say how wide the table is, a later row may widen it. */
  const canWiden = !hasHeader && !givenNames;

  function checked(line: Line): Line {
    const { cells, number, broken } = line;
    if (broken) throw badData(name, number, 'Its quotes do not pair up. Inside a quoted cell, write a quote twice.');
    if (canWiden || usedCells(line) <= titles.length) return line;
    const header = hasHeader ? `the header on line ${first.number}` : 'the option "header"';
    const problem = `The row has ${cells.length} cells, and ${header} has ${width}. Mend it, or quote a cell that holds ${JSON.stringify(delimiter)}. If the header is further down, give the option "skip".`;
    throw badData(name, number, problem);
  }
  /** A comment among the rows. One that splits as a row does may be a row. */
  const isNote = (line: Line): boolean =>
    line.cells.length < width &&
    isComment(line) &&
    line.cells.slice(1).every((cell) => !isSpaced && cell.startsWith(' '));
  const isRow = (line: Line): boolean =>
    isBlank(line) ? line.nulls && line.cells.length === titles.length : !isNote(line);
  const firstRow = first.number + (hasHeader ? 1 : 0);
  async function* rows(): AsyncGenerator<Line[]> {
    for await (const lines of recordsOf(texts(), delimiter, name))
      yield lines.filter((line) => line.number >= firstRow && isRow(line)).map(checked);
  }

  checked(first);
  const inferences = titles.map(() => new ColumnInference());
  const shortRows = new ShortRows(width);
  let wider: Line | undefined;
  let last: Line | undefined;
  for await (const lines of rows()) {
    for (const line of lines) {
      while (canWiden && inferences.length < usedCells(line)) {
        inferences.push(new ColumnInference());
        wider ??= line;
      }
      if (!last) warnings.push(...unitsWarning(line));
      last = line;
      let madeText = false;
      for (const [at, one] of inferences.entries()) madeText = one.see(cellIn(line.cells, at)) || madeText;
      shortRows.see(line, madeText);
    }
  }
  if (last) warnings.push(...totalWarning(last));
  if (wider)
    warnings.push(
      `Line ${wider.number} has more cells than the rows above it. To have such a row refused, name the columns in the option "header".`,
    );

  const usualMark = usualMarkOf(inferences, delimiter);
  const columns = inferences.flatMap((one, at) => {
    if (!titles[at] && one.isEmpty) return [];
    const name = titles[at] || `column ${at + 1}`;
    const [mark, isSure] = usualMark(one);
    const inferred = one.conclude(fieldOf(options.types, name) as ColumnType | undefined, mark, options);
    const { type, ambiguity } = inferred;
    if (ambiguity) warnings.push(`The column "${name}" stays text, since ${ambiguity}.`);
    if (!isSure && !options.decimal && one.ambiguous && type !== 'string')
      warnings.push(
        `In the column "${name}", ${one.ambiguous} was read with "${mark}" as its decimal mark, which only other columns suggest. Give the option "decimal".`,
      );
    if (one.finerTime && hasTimes(type)) warnings.push(cutWarning(name, type, one.finerTime));
    return { name, at, ...inferred };
  });
  const names = columns.map((column) => column.name);
  const duplicate = names.find((one, at) => names.indexOf(one) < at);
  const unknown = Object.keys(options.types ?? {}).find((one) => !names.includes(one));
  if (duplicate)
    throw badData(name, first.number, `Two columns are named "${duplicate}". Rename one, or give the option "header".`);
  if (unknown) {
    const problem = `"types" names "${unknown}", which is no column. ${suggest(unknown, names, 'They are')}`;
    throw badData(name, first.number, problem);
  }
  const unnamed = columns.find(({ at }) => at > 0 && !titles[at]);
  if (unnamed && hasHeader)
    warnings.push(
      `Line ${first.number} has no name for ${unnamed.name}. If the header is further down, give the option "skip".`,
    );
  // A header shows itself by words above numbers or dates.
  const typed = columns.filter(({ type }) => type !== 'string' && type !== 'null');
  if (title && typed.length === 0)
    warnings.push(
      `Line ${title.number} was skipped as a title, and line ${first.number} is the header. If that is wrong, give the option "skip".`,
    );
  warnings.push(...shortRows.warnings(typed.length > 0));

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

// What the start of a file says of its delimiter and its header.
import { badData } from '../../datasets/errors.ts';
import type { ReadOptions } from '../../datasets/types.ts';
import { isBlank, type Line, recordsIn } from './records.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const LINES_SEEN = 200;

interface Layout {
  readonly delimiter: string;
  readonly header: Line;
  /** The first line that was taken for a title. */
  readonly title: Line | undefined;
}

/** The most common number of cells, and how many lines have it. */
function widthOf(lines: readonly Line[]): [width: number, count: number] {
  const counts = new Map<number, number>();
  for (const { cells, broken } of lines) if (!broken) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].filter(([width]) => width > 1).sort((a, b) => b[1] - a[1])[0] ?? [1, 0];
}

/** A title has one cell, or is narrower than the table and has a blank line under it. */
function headerAmong(lines: readonly Line[]): Line | undefined {
  const filled = lines.filter((line) => !isBlank(line));
  const [width] = widthOf(filled);
  const isTitle = (line: Line): boolean => {
    const used = line.cells.findLastIndex((cell) => cell.trim()) + 1;
    const below = lines[lines.indexOf(line) + 1];
    return (
      used === 1 ||
      (used < width &&
        below !== undefined &&
        isBlank(below) &&
        filled.filter(({ cells }) => cells.length === line.cells.length).length === 1)
    );
  };
  return filled.find((line) => !isTitle(line)) ?? filled[0];
}

export function layoutOf(start: string, whole: boolean, { delimiter: given, skip }: ReadOptions, name: string): Layout {
  // Excel's own way to say it.
  const stated = /^"?sep=(.)"?\n/i.exec(start)?.[1];
  const candidates = ((given ?? stated) ? [(given ?? stated) as string] : DELIMITERS).map((delimiter) => {
    const lines = recordsIn(start, delimiter, 1, whole)[0]
      .filter(({ number }) => number > (skip ?? (stated ? 1 : 0)))
      .slice(0, LINES_SEEN);
    return { delimiter, lines, fit: widthOf(lines.filter((line) => !isBlank(line)))[1] };
  });
  const [best, second] = candidates.sort((a, b) => b.fit - a.fit) as [(typeof candidates)[0], ...typeof candidates];
  const filled = best.lines.filter((line) => !isBlank(line));
  const header = skip === undefined ? headerAmong(best.lines) : filled[0];
  if (!header) throw badData(name, undefined, 'It has no header. The first row must name the columns.');
  if (second && best.fit > 0 && second.fit === best.fit) {
    throw badData(
      name,
      header.number,
      `Its cells may be split by ${JSON.stringify(best.delimiter)} or by ${JSON.stringify(second.delimiter)}. Give the option "delimiter".`,
    );
  }
  // Lines above the header that are most of the file are rows of one column, and not titles.
  const above = filled.indexOf(header);
  const suspect =
    skip === undefined &&
    above > 0 &&
    (header.cells.some((cell) => /^\s*-?[\d.,]+\s*$/.test(cell)) || (above > 1 && best.fit <= above));
  if (suspect) {
    throw badData(
      name,
      header.number,
      `This row has ${header.cells.length} cells, and it cannot be told whether it or line ${filled[0]?.number} is the header. Mend it, or give the option "skip".`,
    );
  }
  return { delimiter: best.delimiter, header, title: above > 0 ? filled[0] : undefined };
}

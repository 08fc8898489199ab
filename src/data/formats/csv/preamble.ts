// Where a table starts, under its titles, comments and other lines about it.
import { isBlank, type Line, usedCells } from './records.ts';
import { namesValues, namesYears, shapeOf, shapeOfColumn } from './shapes.ts';

/** More lines of several cells than this are rows. */
const LONGEST_PREAMBLE = 40;

export interface Start {
  /** The header, or the first row of a table with none. */
  readonly first: Line;
  /** What sets it apart from the lines above. Under mere titles, the caller must still check it. */
  readonly under: 'titles' | 'preamble';
  /** A line above may be the header too. */
  readonly isUncertain?: boolean;
}

/** `#id` and `#fff` are not comments, since they may be a name or a value. */
export const isComment = ({ cells }: Line): boolean =>
  /^(#+|\/\/)\s|^##/.test(cells.length > 1 ? `${cells[0]}` : `${cells[0]} `);

const mayBeComment = ({ cells }: Line): boolean => /^(#|\/\/)/.test(`${cells[0]}`);

const hasNoWord = ({ cells }: Line): boolean => cells.every((cell) => shapeOf(cell) !== 'word');

const widest = (lines: readonly Line[]): number => Math.max(0, ...lines.map(usedCells));

/** The most common number of cells, and how many lines have it. */
export function widthOf(lines: readonly Line[]): [width: number, count: number] {
  const counts = new Map<number, number>();
  for (const line of lines)
    if (!line.broken && !isBlank(line)) counts.set(line.cells.length, (counts.get(line.cells.length) ?? 0) + 1);
  return [...counts].filter(([width]) => width > 1).sort((a, b) => b[1] - a[1])[0] ?? [1, 0];
}

/** A title has one cell, or is narrower than the table and has a blank line under it. */
function underTitles(lines: readonly Line[], filled: readonly Line[]): Line | undefined {
  const [width] = widthOf(filled);
  const isTitle = (line: Line): boolean => {
    const below = lines[lines.indexOf(line) + 1];
    if (usedCells(line) === 1) return true;
    const isSetApart = usedCells(line) < width && below !== undefined && isBlank(below);
    return isSetApart && filled.filter(({ cells }) => cells.length === line.cells.length).length === 1;
  };
  return filled.find((line) => !isTitle(line)) ?? filled[0];
}

/** How many of the first lines are comments. The last may be the header instead, as NumPy writes it. */
function commentsAmong(filled: readonly Line[]): [count: number, isUncertain: boolean] {
  const count = filled.findIndex((line) => !mayBeComment(line));
  const [last, next, rows] = [filled[count - 1], filled[count], filled.slice(count + 1)];
  if (!last || !next) return [0, false];
  const width = widest([next, ...rows]);
  if (usedCells(last) < width) return [count, false];
  if (namesValues(next, rows)) return [count, !isComment(last) && usedCells(last) === width];
  if (width === 1 && count > 1 && isComment(last) && !hasNoWord(next)) return [count, true];
  const isSpaced = ({ cells }: Line): boolean => cells.slice(1).some((cell) => cell.startsWith(' '));
  if (isComment(last) && isSpaced(last) && !isSpaced(next) && shapeOf(next.cells.at(-1)) === 'word')
    return [count, usedCells(last) === width];
  // The header is one of these lines, and those under it are rows that start with the same sign.
  const header = filled.findIndex(
    (line, at) =>
      line === last || (usedCells(line) >= width && (!isComment(line) || namesValues(line, filled.slice(at + 1)))),
  );
  return [header, false];
}

/** A header under lines of several cells, such as `Station,Brest`. Its words, width or a blank line must show it. */
function underPreamble(filled: readonly Line[]): Start | undefined {
  for (const [at, first] of filled.slice(0, LONGEST_PREAMBLE + 1).entries()) {
    const [above, rows, width] = [filled.slice(0, at), filled.slice(at + 1), usedCells(first)];
    if (at === 0 || width < 2 || rows.length === 0 || widest(rows) > width) continue;
    const isApart = first.followsBlank;
    const isNamed = namesValues(first, rows) || namesYears(first);
    const isTable = above.length > 1 && namesValues(above[0] as Line, above.slice(1));
    const start = { first, under: 'preamble' } as const;
    if (widest(above) < width) {
      const isWords = first.cells.every((cell) => /word|missing/.test(shapeOf(cell)));
      // Rows that fill a last column with no name are no preamble.
      const isPadded = above.every(({ cells }) => cells.length >= width);
      if ((isNamed && (isApart || !isTable || !isPadded)) || (isApart && isWords && widest(rows) === width))
        return { ...start, isUncertain: !isNamed || (isTable && above.length > 2) || above.some(hasNoWord) };
    } else if (isNamed && rows.length > 1 && !isTable && first.cells.slice(0, width).every((cell) => cell.trim())) {
      const isOfValues = first.cells.some((_, column) => shapeOfColumn(rows.slice(1), column, true) !== 'word');
      const isNarrower = above.every((line) => usedCells(line) !== width) && usedCells(above[0] as Line) > width;
      if (isOfValues && (isApart || isNarrower) && above.length <= Math.max(rows.length, 10))
        return { ...start, isUncertain: true };
    }
  }
  return undefined;
}

/** In a table of only words, a line that may be the header as well as `first` may. */
export function otherHeaderOf(first: Line, rows: readonly Line[]): Line | undefined {
  if (first.cells.some((_, at) => shapeOfColumn(rows, at) !== 'word')) return undefined;
  if (mayBeComment(first) && (isComment(first) || (rows[0] && mayBeComment(rows[0]))) && first.cells[0] !== '#')
    return rows.find((line) => !mayBeComment(line));
  const [apart, ...others] = rows.filter(({ followsBlank }) => followsBlank);
  const at = apart ? rows.indexOf(apart) : -1;
  return others.length === 0 && at > 0 && at < Math.min(LONGEST_PREAMBLE, rows.length / 2) ? apart : undefined;
}

export function startOf(lines: readonly Line[]): Start | undefined {
  const all = lines.filter((line) => !isBlank(line));
  const [comments, isUncertain] = commentsAmong(all);
  const filled = all.slice(comments);
  const first = underTitles(lines, filled);
  if (!first) return undefined;
  const under = comments > 0 && first === filled[0] ? 'preamble' : 'titles';
  return underPreamble(filled.slice(filled.indexOf(first))) ?? { first, under, isUncertain };
}

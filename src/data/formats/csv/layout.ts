// What the start of a file says of its delimiter and its header.
import { badData } from '../../tables/errors.ts';
import type { ReadOptions } from '../../tables/types.ts';
import { isHeader } from './header.ts';
import { isComment, otherHeaderOf, type Start, startOf, widthOf } from './preamble.ts';
import { isBlank, type Line, recordsIn, usedCells } from './records.ts';
import { namesValues, namesYears, shapeOf } from './shapes.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const LINES_SEEN = 200;

interface Layout {
  readonly delimiter: string;
  /** The header, or the first row of a table with none. */
  readonly first: Line;
  readonly hasHeader: boolean;
  /** How many cells a full row has. */
  readonly width: number;
  /** The first line that was taken for a title. */
  readonly title: Line | undefined;
}

/** The start of the file, as one delimiter splits it. */
interface Candidate {
  readonly delimiter: string;
  readonly filled: readonly Line[];
  readonly start: Start | undefined;
  /** How many lines have the most common width, without the comments and with them. */
  readonly fit: number;
  readonly fitWithComments: number;
}

function candidateOf(delimiter: string, all: readonly Line[], skip: number | undefined): Candidate {
  const firstContent = all.findIndex((line) => !isComment(line) && !isBlank(line));
  const comments = Math.max(0, firstContent);
  const lines = all.slice(0, comments + LINES_SEEN);
  const filled = lines.filter((line) => !isBlank(line));
  const start = skip === undefined ? startOf(lines) : filled[0] && { first: filled[0], under: 'preamble' as const };
  return { delimiter, filled, start, fit: widthOf(lines.slice(comments))[1], fitWithComments: widthOf(lines)[1] };
}

/** Every comma is inside a number, as in `Oslo;0,4`, so commas split its lines only by chance. */
const hasDecimalCommas = ({ delimiter, filled, start }: Candidate): boolean =>
  delimiter !== ',' &&
  filled
    .slice(filled.indexOf(start?.first as Line))
    .every(({ cells }) => cells.every((cell) => !cell.includes(',') || shapeOf(cell) === 'number'));

const isSingle = ({ cells }: Line): boolean => cells.length === 1;

const byFit = (a: Candidate, b: Candidate): number =>
  b.fit - a.fit ||
  b.fitWithComments - a.fitWithComments ||
  (a.fit > 0 ? Number(hasDecimalCommas(b)) - Number(hasDecimalCommas(a)) : 0);

/** Short rows lower a delimiter's fit. It still wins if it splits as many lines as `best`, and that one's title. */
function splitsMore({ start, filled }: Candidate, best: Candidate): boolean {
  if (!start || !best.start || start.first.number >= best.start.first.number) return false;
  const rows = filled.slice(filled.indexOf(start.first) + 1);
  const split = rows.filter(({ cells }) => cells.length > 1);
  return (
    split.length + 1 >= best.fit &&
    namesValues(start.first, rows) &&
    Math.max(...split.map(usedCells)) === usedCells(start.first)
  );
}

/** Refuses a start that may as well be that of a table of one column. */
function checkStart(first: Line, titles: readonly Line[], rows: readonly Line[], fit: number, name: string): void {
  // Lines above the header that are most of the file are rows of one column, and not titles.
  const suspect =
    titles.length > 0 &&
    !namesValues(first, rows) &&
    !namesYears(first) &&
    (first.cells.some((cell) => /^\s*-?[\d.,]+\s*$/.test(cell)) ||
      (titles.length > 1 && fit <= titles.length) ||
      (usedCells(first) > 1 && rows.some(isSingle)));
  if (suspect) {
    const problem = `This row has ${first.cells.length} cells, and it cannot be told whether it or line ${titles[0]?.number} is the header. Mend it, or give the option "skip".`;
    throw badData(name, first.number, problem);
  }
  // A title with a delimiter in it, above a table of one column, looks like a header above short rows.
  const [next] = rows;
  if (next && next.number > first.number + 1 && usedCells(first) > 1 && rows.every(isSingle)) {
    const problem = `It cannot be told whether this line or line ${next.number} is the header. Give the option "skip".`;
    throw badData(name, first.number, problem);
  }
}

export function layoutOf(text: string, whole: boolean, options: ReadOptions, name: string, warnings: string[]): Layout {
  const { skip, header } = options;
  // Excel states the delimiter in a first line such as `sep=;`.
  const stated = /^"?sep=(.)"?\n/i.exec(text)?.[1];
  const given = options.delimiter ?? stated;
  const [fittest, ...others] = (given ? [given] : DELIMITERS)
    .map((delimiter) => {
      const lines = recordsIn(text, delimiter, 1, whole)[0].filter(({ number }) => number > (skip ?? (stated ? 1 : 0)));
      return candidateOf(delimiter, lines, skip);
    })
    .sort(byFit) as [Candidate, ...Candidate[]];
  const best = others.find((other) => splitsMore(other, fittest)) ?? fittest;
  const { delimiter, filled, start } = best;
  if (!start) throw badData(name, undefined, 'It has no header. The first row must name the columns.');
  const isHeadless = header !== undefined && header !== true;
  // With no header, a line of one cell may be a short row, so only comments are skipped unasked.
  const first =
    isHeadless && skip === undefined ? (filled.find((line) => !isComment(line)) ?? start.first) : start.first;
  const [second] = others;
  const isTie = second && best === fittest && best.fitWithComments > 0 && byFit(best, second) === 0;
  if (isTie && (best.fit > 0 || filled.every(isComment))) {
    const problem = `Its cells may be split by ${JSON.stringify(delimiter)} or by ${JSON.stringify(second.delimiter)}. Give the option "delimiter".`;
    throw badData(name, first.number, problem);
  }
  const above = filled.slice(0, filled.indexOf(first));
  const rows = filled.slice(above.length + 1);
  const titles = start.under === 'titles' ? above.filter((line) => !isComment(line)) : [];
  if (skip === undefined && !isHeadless) checkStart(first, titles, rows, best.fit, name);
  if (start.isUncertain && !isHeadless)
    warnings.push(
      `The lines above line ${first.number} were skipped as a preamble. If that is wrong, give the option "skip".`,
    );
  const hasHeader = isHeader(first, rows, options, name, warnings);
  const otherHeader =
    hasHeader && skip === undefined && header === undefined && !start.isUncertain && otherHeaderOf(first, rows);
  if (otherHeader)
    warnings.push(
      `Line ${first.number} was read as the header. If line ${otherHeader.number} is, give the option "skip".`,
    );
  const namedWidth = hasHeader ? usedCells(first) : typeof header === 'object' ? header.length : undefined;
  const width = namedWidth ?? Math.max(...[first, ...rows].map(usedCells));
  return { delimiter, first, hasHeader, width, title: titles[0] };
}

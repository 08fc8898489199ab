// Rows that leave off their last cells are ordinary. These are the signs that one is something else.
import type { Line } from './records.ts';
import { shapeOf } from './shapes.ts';

export class ShortRows {
  readonly #width: number;
  #previous: Line | undefined;
  #hasFullRow = false;
  /** The first of two short rows that would make one full row. */
  #split: Line | undefined;
  /** The first whose cell made text of a column of numbers or dates. */
  #misfit: Line | undefined;
  /** The first of one cell that has another delimiter in it. */
  #unsplit: Line | undefined;

  constructor(width: number) {
    this.#width = width;
  }

  see(line: Line, madeText: boolean): void {
    const [{ cells }, previous] = [line, this.#previous];
    this.#previous = line;
    this.#hasFullRow ||= cells.length >= this.#width;
    if (cells.length >= this.#width) return;
    if (madeText) this.#misfit ??= line;
    if (cells.length === 1 && /[;\t|]|,\S/.test(`${cells[0]}`) && shapeOf(cells[0]) === 'word') this.#unsplit ??= line;
    const completes = previous && previous.cells.length + cells.length - 1 === this.#width;
    if (!completes || previous.cells.length >= this.#width) return;
    if ([previous.cells.at(-1), cells[0]].every((cell) => shapeOf(cell) === 'word')) this.#split ??= previous;
  }

  /** `isTyped` says that some column is not text, which bears the header out. */
  warnings(isTyped: boolean): string[] {
    const last = this.#previous && this.#previous.cells.length < this.#width ? this.#previous : undefined;
    const isAllShort = !this.#hasFullRow && !isTyped;
    const signs: [Line | undefined | false, string][] = [
      [last?.unended && last, 'the file ends within it. It may be cut short. If it is whole, end it with a line break'],
      [last?.cells.length === 1 && last, 'it is the last. If it is a note under the table, remove it'],
      [this.#misfit, 'its values do not fit their columns. If it lacks a cell before its end, mend it'],
      [this.#split, 'so has the next. If they are one row, quote the cell that holds the line break'],
      [this.#unsplit, 'it seems to have another delimiter. Mend it, or give the option "delimiter"'],
      [isAllShort && last, 'so has every row. If the header is further down, give the option "skip"'],
    ];
    // One warning for a line is enough.
    return signs.flatMap(([line, sign], at) =>
      line && signs.findIndex(([other]) => other === line) === at
        ? `Line ${line.number} has only ${line.cells.length} of ${this.#width} cells, and ${sign}.`
        : [],
    );
  }
}

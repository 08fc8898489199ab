// The decimal mark of a column such as 1.200, which its own cells leave open. The rest of the file may settle it.
export type Mark = '.' | ',';

/** An amount with its currency or unit. It stays text, but shows how its file writes numbers. */
const AMOUNT = /^(\p{Sc} ?|[A-Z]{3} )?-?(\d[\d.,' ]*)?([.,])\d\d?(\s?[\p{Sc}%]|\s?[\p{L}°]{1,3}[²³]?)?$/u;
/** Numbers that must be measurements, since no section number, version, date or time is written so. */
const MEASUREMENT = /^-|^0?[.,]|\de|[.,]\d{3}([.,]|$)|[.,]\d{5}/i;

/** What the cells of one column suggest of their file's decimal mark, short of proof. */
export class MarkHints {
  /** The marks of its amounts. */
  readonly amounts = new Set<string>();
  hasMeasurement = false;
  #section: number[] | undefined;
  #sections = 0;
  #isInOrder = true;
  #hasWhole = false;
  #hasEndingZero = false;
  #onlyEndingZeros = true;

  /** Whether the column counts 1.1, 1.2, 2.1, as the items of an invoice do. */
  get isOutline(): boolean {
    return this.#isInOrder && this.#sections > 1;
  }

  /** Whether the mark must be a thousands separator, since no program writes decimals as 1.200 beside 950. */
  get isGrouped(): boolean {
    return this.#hasEndingZero && this.#hasWhole;
  }

  /** Whether the mark is probably a thousands separator, since decimals seldom all end in zero. */
  get looksGrouped(): boolean {
    return this.#hasEndingZero && this.#onlyEndingZeros;
  }

  see(text: string, isNumber: boolean): void {
    if (!isNumber) {
      const [, before, , mark, after] = (text.length < 40 && AMOUNT.exec(text)) || [];
      if (mark && (before || after)) this.amounts.add(mark);
    } else if (!/[.,]/.test(text)) this.#hasWhole = true;
    else {
      this.hasMeasurement ||= MEASUREMENT.test(text);
      this.#hasEndingZero ||= text.endsWith('0');
      this.#onlyEndingZeros &&= text.endsWith('0');
      if (this.#isInOrder) this.#seeSection(text.split('.').map(Number));
    }
  }

  #seeSection([major = 0, minor = 0]: number[]): void {
    const [lastMajor = major - 1, lastMinor = 0] = this.#section ?? [];
    this.#isInOrder = major === lastMajor ? minor === lastMinor + 1 : major > lastMajor && minor === 1;
    this.#section = [major, minor];
    this.#sections++;
  }
}

interface ColumnHints {
  /** The mark that its cells prove. */
  readonly mark: Mark | undefined;
  readonly hasComma: boolean;
  readonly hints: MarkHints;
}

/** Gives, for a column, the mark that its file suggests. One that is not `isSure` needs a warning. */
export function usualMarkOf(
  columns: readonly ColumnHints[],
  delimiter: string,
): (column: ColumnHints) => [mark: Mark | undefined, isSure: boolean] {
  const provers = columns.filter(({ mark }) => mark);
  const marks = new Set(provers.map(({ mark }) => mark));
  const [proven] = marks;
  const amounts = new Set(columns.flatMap(({ hints }) => [...hints.amounts]));
  const isMeasured = provers.some(({ hints }) => hints.hasMeasurement);
  const isOutline = provers.every(({ hints }) => hints.isOutline);
  return ({ hasComma, hints }) => {
    // Between commas, 1.234 needs no proof. "1,234" does, since spreadsheets quote a decimal comma just so.
    const mark = proven ?? (delimiter === ',' && !hasComma ? '.' : undefined);
    if (!mark || marks.size > 1) return [undefined, true];
    if (amounts.size > 0 && !amounts.has(mark))
      return isMeasured && delimiter === ',' ? [mark, false] : [undefined, true];
    if (amounts.has(mark) || delimiter === (mark === '.' ? ',' : ';')) return [mark, true];
    // Only a list of ids, quoted between commas, looks like a decimal comma and is none.
    if (mark === ',') return [mark, delimiter !== ',' || !hasComma || isMeasured];
    if (hints.isGrouped) return [undefined, true];
    if (isMeasured) return [mark, delimiter !== ';' || !hints.looksGrouped];
    // The proof is only cells such as 1.1, which may be no numbers at all.
    return isOutline || hints.looksGrouped ? [undefined, true] : [mark, false];
  };
}

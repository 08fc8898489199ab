// Infers the type of a column of text from all its cells. An ambiguous column stays text.
import { timeIn } from '../../tables/coerce.ts';
import type { ColumnType } from '../../tables/columns.ts';
import { finerTimeIn } from '../../tables/times.ts';
import type { ReadOptions } from '../../tables/types.ts';
import { type Mark, MarkHints } from './decimal-mark.ts';
import { isMissing } from './shapes.ts';

/** What a spreadsheet would run, and what `write` has put an apostrophe before. */
export const FORMULA = /^'*[\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]|^'*[\t\r]/;

/** No leading zero or plus, which codes and telephone numbers have. */
const NUMBERS = {
  '.': /^-?((0|[1-9]\d*|[1-9]\d{0,2}([, '\u00a0\u202f]\d{3})+)(\.\d+)?|\.\d+)([eE][-+]\d+)?$|^(NaN|-?Infinity)$/,
  ',': /^-?(0|[1-9]\d*|[1-9]\d{0,2}([. '\u00a0\u202f]\d{3})+)(,\d+)?([eE][-+]\d+)?$|^(NaN|-?Infinity)$/,
};
/** 192.168.100.200 would pass for a number with thousands separators. */
const ADDRESS = /^\d{1,3}(\.([01]\d\d|2[0-5]\d)){3}$/;
const SHORT_DATE = /^(\d\d?)([/.-])(\d\d?)\2(\d{4})$/;
const SHORTEST_FINER_TIME = '2030-01-01T00:00:00.0001'.length;
const DATED = /^(\d{4}-\d\d-\d\d([T ]\d\d:[\d:.Z+-]+)?|\d\d?[/.]\d\d?[/.]\d{4})$/;

const NAMED_MONTH = /^(\d\d?)([ -])([a-z]{3})\2(\d{4})$/i;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

type Order = 'dmy' | 'mdy';

const plainNumber = (text: string, mark: Mark): string =>
  text.replace(mark === '.' ? /[, '\u00a0\u202f]/g : /[. '\u00a0\u202f]/g, '').replace(',', '.');

/** The year, month and day, if the text is a day that this order, or its own form, leaves in no doubt. */
function dayParts(text: string, order: Order | undefined): unknown[] | undefined {
  const [, day, , month, ofYear] = NAMED_MONTH.exec(text) ?? [];
  if (month) return [ofYear, MONTHS.indexOf(month.toLowerCase()) + 1, day];
  const [, first, , second, year] = SHORT_DATE.exec(text) ?? [];
  if (year && order) return order === 'dmy' ? [year, second, first] : [year, first, second];
  return /^(\d{4})\/(\d\d?)\/(\d\d?)$/.exec(text)?.slice(1);
}

function isoDate(text: string, order?: Order): string {
  const parts = dayParts(text, order);
  return parts ? parts.map((part) => `${part}`.padStart(2, '0')).join('-') : text;
}

const TESTS = {
  boolean: (text: string) => /^(true|false)$/i.test(text),
  '.': (text: string) => NUMBERS['.'].test(text),
  ',': (text: string) => NUMBERS[','].test(text),
  date: (text: string) => isoDate(text).length === 10 && timeIn(isoDate(text)) !== undefined,
  timestamp: (text: string) => /:.*(Z|[-+]\d\d:?\d\d)$/.test(text) && timeIn(text) !== undefined,
  local: (text: string) => timeIn(text) !== undefined,
  dmy: (text: string) => SHORT_DATE.test(text) && timeIn(isoDate(text, 'dmy')) !== undefined,
  mdy: (text: string) => SHORT_DATE.test(text) && timeIn(isoDate(text, 'mdy')) !== undefined,
};

type Reading = keyof typeof TESTS;

interface InferredColumn {
  readonly type: ColumnType;
  /** Gives a cell in the form that `coerceRow` takes. */
  read(cell: string): string | null;
  /** How the column could mean two things, and the option that would settle it. */
  readonly ambiguity?: string | undefined;
}

/** The readings that fit every cell of one column so far. */
export class ColumnInference {
  readonly hints = new MarkHints();
  /** The first cell with a time that a Date would cut. */
  finerTime: string | undefined;
  #hasMissing = false;
  #readings = Object.keys(TESTS) as Reading[];
  #example: string | undefined;
  /** A number that the two decimal marks read differently. */
  #marked: string | undefined;
  #onlyAddresses = true;
  /** How many more cells look like numbers than do not, and the first that does not. */
  #numberLead = 0;
  #outlier: string | undefined;
  /** The same two, for dates and times. */
  #dateLead = 0;
  #dateOutlier: string | undefined;
  /** By decimal mark, the narrowest type that holds the numbers. */
  readonly #widths: Record<Mark, Set<string>> = { '.': new Set(), ',': new Set() };

  get isEmpty(): boolean {
    return this.#example === undefined && !this.#hasMissing;
  }

  /** A number whose value depends on a decimal mark that the column does not prove. */
  get ambiguous(): string | undefined {
    return this.#readings.includes('.') && this.#readings.includes(',') ? this.#marked : undefined;
  }

  get hasComma(): boolean {
    return this.#marked?.includes(',') ?? false;
  }

  /** The decimal mark that this column proves its file to have. */
  get mark(): Mark | undefined {
    const [mark, other] = (['.', ','] as const).filter((one) => this.#readings.includes(one));
    return other || this.#onlyAddresses ? undefined : mark;
  }

  /** Gives true if this cell makes text of a column that was something else. */
  see(cell: string): boolean {
    const text = cell.trim();
    if (!text) return false;
    if (isMissing(text)) {
      this.#hasMissing = true;
      return false;
    }
    const wasTyped = this.#example !== undefined && this.#readings.length > 0;
    if (text.length >= SHORTEST_FINER_TIME) this.finerTime ??= finerTimeIn(text, 'timestamp');
    this.#example ??= text;
    this.#onlyAddresses &&= ADDRESS.test(text);
    const isNumeric = /^-?\d+([.,]\d+)?$/.test(text);
    this.#numberLead += isNumeric ? 1 : -1;
    if (!isNumeric) this.#outlier ??= text;
    const isDated = !isNumeric && DATED.test(text);
    this.#dateLead += isDated ? 1 : -1;
    if (!isDated) this.#dateOutlier ??= text;
    if (this.#readings.length > 0) this.#readings = this.#readings.filter((reading) => TESTS[reading](text));
    this.hints.see(text, this.#readings.includes('.') || this.#readings.includes(','));
    if (this.#readings.length === 0) return wasTyped;
    for (const mark of ['.', ','] as const)
      if (this.#readings.includes(mark)) this.#widths[mark].add(widthOf(plainNumber(text, mark)));
    if (/[.,]/.test(text)) this.#marked ??= text;
    return false;
  }

  /** `usual` is the decimal mark of the rest of the file, where that is known. */
  conclude(given: ColumnType | undefined, usual: Mark | undefined, { decimal, dates }: ReadOptions): InferredColumn {
    const fits = (reading: Reading | undefined): boolean =>
      this.#example !== undefined && this.#readings.includes(reading as Reading);
    const mark = decimal ?? this.mark ?? (this.#marked ? usual : '.');
    const order = dates ?? (fits('dmy') === fits('mdy') ? undefined : fits('dmy') ? 'dmy' : 'mdy');
    const as = (type: ColumnType): InferredColumn => ({ type, read: readerFor(type, mark, order) });
    const asText = (ambiguity: string): InferredColumn => ({ ...as('string'), ambiguity });
    if (given) return as(given);
    if (this.isEmpty) return as('null');
    // With no value beside it, NA may be a word.
    if (this.#example === undefined) return as('string');
    if (this.#onlyAddresses && !decimal)
      return asText(
        `${this.#example} may be an IP address or a number. Give the option "decimal", or name the column a string in "types"`,
      );
    if (mark && fits(mark)) return as(typeOfWidths(this.#widths[mark]));
    if (fits(order)) return as('date');
    const plain = (['boolean', 'date', 'timestamp'] as const).find(fits);
    if (plain) return as(plain);
    if (fits('.') && fits(','))
      return asText(`${this.#marked} may have a decimal mark or a thousands separator. Give the option "decimal"`);
    if (fits('dmy') && fits('mdy'))
      return asText(`${this.#example} may have the day or the month first. Give the option "dates"`);
    const [outlier, kind] =
      this.#numberLead > 0 ? [this.#outlier, 'number'] : [this.#dateLead > 0 && this.#dateOutlier, 'date'];
    if (outlier) {
      const skip = outlier === this.#example ? '. If the header is further down, give the option "skip"' : '';
      return asText(
        `${JSON.stringify(outlier.slice(0, 40))} is no ${kind}. Empty such cells, or name the column a string in "types"${skip}`,
      );
    }
    if (!fits('local')) return as('string');
    return asText(`${this.#example} has no time zone. To read it in UTC, name the column a timestamp in "types"`);
  }
}

/** Whether a float would round the number's cents, or make it infinite. */
function isTooLarge(number: string): boolean {
  if (/\de/i.test(number)) return !Number.isFinite(Number(number));
  return /^-?\d{14}/.test(number) && String(Number(number)) !== number.replace(/\.?0*$/, '');
}

function widthOf(number: string): string {
  if (!/^-?\d+$/.test(number) || number === '-0') return isTooLarge(number) ? 'huge' : 'fraction';
  if (Number.isSafeInteger(Number(number))) return Math.abs(Number(number)) < 2 ** 31 ? 'int32' : 'safe';
  return BigInt.asIntN(64, BigInt(number)) === BigInt(number) ? 'int64' : 'huge';
}

/** Numbers that would lose digits stay text. */
function typeOfWidths(widths: ReadonlySet<string>): ColumnType {
  if (widths.has('huge') || (widths.has('int64') && widths.has('fraction'))) return 'string';
  return widths.has('int64') ? 'int64' : widths.has('fraction') || widths.has('safe') ? 'float64' : 'int32';
}

function readerFor(type: ColumnType, mark: Mark | undefined, order: Order | undefined): InferredColumn['read'] {
  if (type === 'string') return (cell) => (cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell || null);
  const isNumber = /int|float/.test(`${type}`) || (typeof type === 'object' && 'decimal' in type);
  return (cell) => {
    const text = cell.trim().replace(/^'(?=\+)/, '');
    // NA and null are also base64.
    if (type !== 'bytes' && isMissing(text)) return null;
    if (isNumber && mark && NUMBERS[mark].test(text)) return plainNumber(text, mark);
    // If it were passed on, 1.234 would be read with a decimal point after all.
    if (isNumber && !mark && NUMBERS[','].test(text) && /[.,]/.test(text))
      throw new TypeError(`${text} may have a decimal mark or a thousands separator, so give the option "decimal"`);
    return isoDate(text, order) || null;
  };
}

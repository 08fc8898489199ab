// Rows that spreadsheets put around the data. They may be data, so they are kept, with a warning.
import type { Line } from './records.ts';
import { isMissing, shapeOf } from './shapes.ts';

const TOTAL = /^(grand |sub)?totals?:?$|^(sum|summe|gesamt|totaal|totale):?$/i;

const filledCells = ({ cells }: Line): string[] => cells.map((cell) => cell.trim()).filter(Boolean);

/** A row of units has a dash for each column that has none. */
export function unitsWarning(first: Line): string[] {
  const cells = filledCells(first).map((cell) => cell.replace(/^[([](.*)[)\]]$/, '$1'));
  const isDashes =
    first.cells.length > 1 && cells.length > 0 && cells.every((cell) => isMissing(cell) && !/\w/.test(cell));
  if (!isDashes) return [];
  return [`Line ${first.number} has only dashes, and was read as a row. If it belongs to the header, remove it.`];
}

export function totalWarning(last: Line): string[] {
  const [label = '', ...values] = filledCells(last);
  const isTotal = TOTAL.test(label) && values.length > 0 && values.every((cell) => shapeOf(cell) !== 'word');
  return isTotal ? [`Line ${last.number} looks like a total, and was read as a row. If it is one, remove it.`] : [];
}

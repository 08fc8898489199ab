import { namesOf } from '../../tables/coerce.ts';
import type { ColumnType } from '../../tables/columns.ts';
import { textOf } from '../../tables/html.ts';
import type { Table } from '../../tables/types.ts';
import { FORMULA } from './cells.ts';

/** Other delimiters are quoted too, or a spreadsheet that splits at those could find a formula after one. */
const quoted = (text: string): string => (/[",;|\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

const escapeFormula = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

function cellOf(value: unknown, type: ColumnType): string {
  const text = textOf(value, type);
  return quoted(type === 'string' || type === 'bytes' ? escapeFormula(text) : text);
}

/** UTF-8, with the byte-order mark that Excel needs to know that. */
export async function* write({ schema, batches }: Table, delimiter = ','): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder();
  const header = namesOf(schema).map((name) => quoted(escapeFormula(name)));
  yield encoder.encode(`\ufeff${header.join(delimiter)}\n`);
  for await (const rows of batches(namesOf(schema))) {
    const lines = rows.map((row) => schema.map(({ name, type }) => cellOf(row[name], type)).join(delimiter));
    // The quotes tell a row of nulls from a blank line.
    yield encoder.encode(lines.map((line) => `${line.length < schema.length ? '""' : ''}${line}\n`).join(''));
  }
}

import { toJson } from '../../core/base/codec/to-json.ts';
import { isA } from '../../core/base/kinds.ts';
import { type Column, type ColumnType, nameOf, type Row } from './columns.ts';

const LONGEST_CELL = 200;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** A value as a cell of a text table. */
export function textOf(value: unknown, type: ColumnType): string {
  if (value === null || value === undefined) return '';
  if (isA(value, 'Date')) return type === 'date' ? value.toJSON().replace(/T.*/, '') : value.toJSON();
  if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value);
  return isA(value, 'Uint8Array') ? (toJson(value) as string) : JSON.stringify(toJson(value));
}

export function htmlOf(schema: readonly Column[], rows: readonly Row[], more: boolean): string {
  const head = schema.map(({ name, type }) => `<th scope="col" title="${escaped(nameOf(type))}">${escaped(name)}</th>`);
  const cell = (text: string): string =>
    `<td>${escaped(text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL)}…` : text)}</td>`;
  const lines = rows.map((row) => `<tr>${schema.map(({ name, type }) => cell(textOf(row[name], type))).join('')}</tr>`);
  return `<table>${more ? `<caption>The first ${rows.length} rows</caption>` : ''}<thead><tr>${head.join('')}</tr></thead><tbody>${lines.join('')}</tbody></table>`;
}

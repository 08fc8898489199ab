// Parquet and Arrow hold times more exactly than a Date does. Here those become Dates with a warning, or text.

import { messageOf } from '../../core/base/errors.ts';
import { pick } from './coerce.ts';
import { type Column, type ColumnType, type ColumnTypes, fieldOf, mapEntries, type Row, rowOf } from './columns.ts';
import { badData } from './errors.ts';
import { asTextAdvice, cutWarning, dateOf, type ExactTime, finerTimeIn, hasTimes, isTime, timeText } from './times.ts';
import type { Table } from './types.ts';

/** A table whose times are `ExactTime`s. Its rows are made anew at each reading. */
interface ExactRows extends Table {
  /** The columns whose unit is finer than a millisecond. */
  readonly fine: readonly string[];
}

/** What the built-in formats add to a table. */
export interface BuiltInTable extends Table {
  readonly exact?: ExactRows;
  /** The rows as the release that stored them with this schema gave them. */
  storedAs?(schema: readonly Column[]): Table;
}

/** The type that was found, with a string for each time that `wanted` names one. */
function withText(found: ColumnType, wanted: ColumnType | undefined): ColumnType {
  if (isTime(found) && wanted === 'string') return wanted;
  if (typeof found === 'string' || typeof wanted !== 'object') return found;
  if ('list' in found && 'list' in wanted) return { list: withText(found.list, wanted.list) };
  if ('map' in found && 'map' in wanted)
    return { map: [withText(found.map[0], wanted.map[0]), withText(found.map[1], wanted.map[1])] };
  if (!('struct' in found && 'struct' in wanted)) return found;
  const typeOf = (name: string): ColumnType | undefined => wanted.struct.find((field) => field.name === name)?.type;
  return { struct: found.struct.map(({ name, type }) => ({ name, type: withText(type, typeOf(name)) })) };
}

/** `wanted` is what `withText` made of `found`, so the two have one shape. */
function timesIn(value: unknown, found: ColumnType, wanted: ColumnType): unknown {
  if (value === null) return null;
  if (isTime(found)) return (wanted === 'string' ? timeText : dateOf)(value as ExactTime, found);
  if (typeof found === 'string' || 'decimal' in found) return value;
  if ('list' in found)
    return (value as unknown[]).map((item) => timesIn(item, found.list, (wanted as typeof found).list));
  if ('struct' in found)
    return rowOf(found.struct, ({ name, type }, at) =>
      timesIn(fieldOf(value, name), type, ((wanted as typeof found).struct[at] as Column).type),
    );
  return mapEntries(value, (part, side) => timesIn(part, found.map[side], (wanted as typeof found).map[side]));
}

const givenType = (types: ColumnTypes | undefined, name: string): ColumnType | undefined =>
  fieldOf(types, name) as ColumnType | undefined;

/** Gives the times as Dates, or as text where `types` says so. */
export function tableOfExact(exact: ExactRows, source: string, types?: ColumnTypes): BuiltInTable {
  const columns = exact.schema.map(({ name, type: found }) => {
    return { name, found, type: withText(found, givenType(types, name)) };
  });
  function convert(rows: Row[], { name, type, found }: (typeof columns)[number]): void {
    try {
      for (const row of rows) row[name] = timesIn(row[name], found, type);
    } catch (error) {
      const problem = `In the column "${name}", ${messageOf(error)}. To read it, ${asTextAdvice(type)}.`;
      throw badData(source, undefined, problem, error);
    }
  }
  return {
    schema: columns.map(({ name, type }) => ({ name, type })),
    exact,
    async *batches(names) {
      const timed = pick(columns, names).filter(({ found }) => hasTimes(found));
      for await (const rows of exact.batches(names)) {
        for (const column of timed) convert(rows, column);
        yield rows;
      }
    },
  };
}

/** The table with text for the times that `types` names strings. It gives the same object if there are none. */
export function withTimesAsText(table: BuiltInTable, source: string, types: ColumnTypes | undefined): Table {
  const asked = table.schema.some(({ name, type }) => hasTimes(type) && givenType(types, name));
  if (!asked || !table.exact) return table;
  const changed = tableOfExact(table.exact, source, types);
  return JSON.stringify(changed.schema) === JSON.stringify(table.schema) ? table : changed;
}

/** Reads the columns whose times may be cut, to tell which are. Most files of nanoseconds hold whole seconds. */
export async function timeWarnings(table: BuiltInTable, types: ColumnTypes | undefined): Promise<string[]> {
  const candidates = table.schema.flatMap(({ name, type: found }) => {
    const type = givenType(types, name) ?? found;
    return hasTimes(type) && (!hasTimes(found) || table.exact?.fine.includes(name)) ? { name, type } : [];
  });
  const warnings: string[] = [];
  for (const { name, type } of candidates) {
    try {
      for await (const rows of (table.exact ?? table).batches([name])) {
        const row = rows.find((one) => finerTimeIn(fieldOf(one, name), type));
        if (!row) continue;
        warnings.push(cutWarning(name, type, `${finerTimeIn(fieldOf(row, name), type)}`));
        break;
      }
    } catch (error) {
      // A damaged column must not keep the others from being read.
      warnings.push(`The times in the column "${name}" could not be checked. ${messageOf(error)}`);
    }
  }
  return warnings;
}

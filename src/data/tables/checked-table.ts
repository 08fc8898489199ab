import { messageOf } from '../../core/base/errors.ts';
import { suggest } from '../../core/base/options/suggest.ts';
import { coerceRow, namesOf, pick } from './coerce.ts';
import { type ColumnType, type ColumnTypes, fieldOf, isColumnType, nameOf, type Row } from './columns.ts';
import { badData } from './errors.ts';
import type { Table } from './types.ts';

/**
 * A format's table, with the types that were asked for. Gives the same object if there is nothing to change.
 * Rows that are not `trusted` are checked, since Parquet would store a wrong value as some other one.
 */
export function checkedTable(table: Table, name: string, types: ColumnTypes = {}, trusted = true): Table {
  const refuse = (problem: string): never => {
    throw badData(name, undefined, problem);
  };
  if (!trusted && !isColumnType({ struct: table?.schema }))
    refuse("Its format gave no schema, such as [{ name: 'word', type: 'string' }].");
  const names = namesOf(table.schema);
  const duplicate = names.find((one, at) => names.indexOf(one) < at);
  const unknown = Object.keys(types).find((one) => !names.includes(one));
  if (duplicate !== undefined) refuse(`Two columns are named "${duplicate}". Rename one.`);
  if (unknown !== undefined)
    refuse(`"types" names "${unknown}", which is no column. ${suggest(unknown, names, 'They are')}`);

  const schema = table.schema.map(({ name, type }) => ({ name, type: (fieldOf(types, name) as ColumnType) ?? type }));
  if (trusted && nameOf({ struct: schema }) === nameOf({ struct: table.schema })) return table;
  return {
    schema,
    warnings: table.warnings ?? [],
    async *batches(names) {
      const wanted = pick(schema, names);
      let count = 0;
      const checked = (row: Row): Row => {
        count++;
        try {
          return coerceRow(wanted, ({ name }) => fieldOf(row, name));
        } catch (error) {
          return refuse(`Row ${count}: ${messageOf(error)}`);
        }
      };
      for await (const rows of table.batches(names)) yield rows.map(checked);
    },
  };
}

import { messageOf } from '../../core/base/errors.ts';
import { coerceRow, pick } from './coerce.ts';
import { type ColumnTypes, fieldOf } from './columns.ts';
import { badData } from './errors.ts';
import { Inference } from './infer.ts';
import type { Table } from './types.ts';

/** Rows that are in memory, copied and checked. */
export function tableOfRows(given: Iterable<unknown>, types: ColumnTypes | undefined): Table {
  const all = [...given];
  const each = <T>(use: (row: unknown) => T): T[] =>
    all.map((row, at) => {
      try {
        return use(row);
      } catch (error) {
        throw badData(`rows[${at}]`, undefined, messageOf(error));
      }
    });
  const inference = new Inference(types);
  each((row) => inference.see(row));
  const { schema, warnings } = inference;
  const rows = each((row) => coerceRow(schema, ({ name }) => fieldOf(row, name)));
  return {
    schema,
    warnings,
    // The rows are copied again, so that a reader who changes a list or a Date does not change the table.
    batches(names) {
      const wanted = pick(schema, names);
      return [rows.map((row) => coerceRow(wanted, ({ name }) => row[name]))];
    },
  };
}

import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import { isA } from '../../../core/base/kinds.ts';
import { namesOf } from '../../tables/coerce.ts';
import { type ColumnType, fieldOf, mapLeaves, type Row, unscaledOf } from '../../tables/columns.ts';
import { badData } from '../../tables/errors.ts';
import type { Table } from '../../tables/types.ts';

/** A reader holds one group in memory. The cuts go by the rows alone, so equal tables give equal bytes. */
const GROUP_WEIGHT = 8 * 2 ** 20;
const CELL_WEIGHT = 32;

const LEAVES: Record<ColumnType & string, Partial<SchemaElement>> = {
  null: { type: 'INT32', logical_type: { type: 'NULL' } },
  boolean: { type: 'BOOLEAN' },
  int32: { type: 'INT32' },
  int64: { type: 'INT64' },
  uint64: { type: 'INT64', converted_type: 'UINT_64' },
  float64: { type: 'DOUBLE' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  bytes: { type: 'BYTE_ARRAY' },
  date: { type: 'INT32', converted_type: 'DATE' },
  timestamp: { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' },
};

function elementsOf(name: string, type: ColumnType, isRequired = false): SchemaElement[] {
  const own = { name, repetition_type: isRequired ? 'REQUIRED' : 'OPTIONAL' } as const;
  if (typeof type === 'string') return [{ ...own, ...LEAVES[type] }];
  if ('decimal' in type) {
    const [precision, scale] = type.decimal;
    const type_length = Math.ceil((precision * Math.log2(10) + 1) / 8);
    return [{ ...own, type: 'FIXED_LEN_BYTE_ARRAY', type_length, converted_type: 'DECIMAL', precision, scale }];
  }
  if ('struct' in type) {
    if (type.struct.length === 0)
      throw badData('Parquet', undefined, `"${name}" has only empty objects, which it cannot hold. Leave it out.`);
    const fields = type.struct.flatMap((field) => elementsOf(field.name, field.type));
    return [{ ...own, num_children: type.struct.length }, ...fields];
  }
  const isList = 'list' in type;
  return [
    { ...own, converted_type: isList ? 'LIST' : 'MAP', num_children: 1 },
    { name: isList ? 'list' : 'key_value', repetition_type: 'REPEATED', num_children: isList ? 1 : 2 },
    ...(isList
      ? elementsOf('element', type.list)
      : [...elementsOf('key', type.map[0], true), ...elementsOf('value', type.map[1])]),
  ];
}

function weightOf(value: unknown): number {
  if (typeof value === 'string' || isA(value, 'Uint8Array')) return CELL_WEIGHT + value.length;
  const parts = isA(value, 'Map') ? [...value] : typeof value === 'object' && value ? Object.values(value) : [];
  return parts.reduce((sum: number, part) => sum + weightOf(part), CELL_WEIGHT);
}

export async function* write(table: Table): AsyncGenerator<Uint8Array> {
  const { schema } = table;
  if (schema.length === 0)
    throw badData('The table', undefined, 'It has no columns. Where there may be no rows, name them in "types".');
  const columns = schema.flatMap(({ name, type }) => elementsOf(name, type));
  const elements = [{ name: 'root', num_children: schema.length }, ...columns];
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({ writer: bytes, schema: elements });
  const taken = (): Uint8Array => {
    const piece = bytes.getBytes().slice();
    bytes.index = 0;
    return piece;
  };
  let [group, weight]: [Row[], number] = [[], 0];
  function flush(): Uint8Array {
    const columnData = schema.map(({ name, type }) => ({
      name,
      data: group.map((row) => mapLeaves(fieldOf(row, name), type, leafOf)),
    }));
    if (group.length > 0) writer.write({ columnData, rowGroupSize: group.length });
    [group, weight] = [[], 0];
    return taken();
  }
  for await (const rows of table.batches(namesOf(schema))) {
    for (const row of rows) {
      group.push(row);
      weight += weightOf(row);
      if (weight >= GROUP_WEIGHT) yield flush();
    }
  }
  yield flush();
  writer.finish();
  yield taken();
}

const leafOf = (value: unknown, type: ColumnType): unknown => (typeof type === 'object' ? unscaledOf(value) : value);

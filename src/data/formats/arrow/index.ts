import * as arrow from '@uwdata/flechette';
import { messageOf } from '../../../core/base/errors.ts';
import { namesOf, pick } from '../../tables/coerce.ts';
import {
  type Column,
  type ColumnType,
  decimalText,
  fieldOf,
  mapLeaves,
  type Row,
  rowOf,
  unscaledOf,
} from '../../tables/columns.ts';
import { badData } from '../../tables/errors.ts';
import { tableOfExact } from '../../tables/exact-table.ts';
import { hasTimes } from '../../tables/times.ts';
import type { Source, Table } from '../../tables/types.ts';
import { exactTimesIn, hasFineUnit } from './times.ts';

const { Type } = arrow;
const BATCH_ROWS = 10_000;
/** With these options, flechette loses no digit. */
const EXACT = { useBigInt: true, useDate: true, useDecimalInt: true, useMap: true };

const SIMPLE: Record<ColumnType & string, () => arrow.DataType> = {
  null: arrow.nullType,
  boolean: arrow.bool,
  int32: arrow.int32,
  int64: arrow.int64,
  uint64: arrow.uint64,
  float64: arrow.float64,
  string: arrow.utf8,
  bytes: arrow.binary,
  date: arrow.dateDay,
  timestamp: () => arrow.timestamp(arrow.TimeUnit.MILLISECOND, 'UTC'),
};

function arrowTypeOf(type: ColumnType): arrow.DataType {
  if (typeof type === 'string') return SIMPLE[type]();
  if ('decimal' in type) return arrow.decimal(...type.decimal, type.decimal[0] > 38 ? 256 : 128);
  if ('list' in type) return arrow.list(arrowTypeOf(type.list));
  if ('struct' in type)
    return arrow.struct(type.struct.map((field) => arrow.field(field.name, arrowTypeOf(field.type))));
  return arrow.map(arrowTypeOf(type.map[0]), arrowTypeOf(type.map[1]));
}

function columnOf({ name, type }: arrow.Field): Column {
  const inner = 'children' in type ? type.children : [];
  const as = (type: ColumnType): Column => ({ name, type });
  switch (type.typeId) {
    case Type.Dictionary:
      return columnOf({ name, type: type.dictionary } as arrow.Field);
    case Type.Int:
      if (type.bitWidth === 64) return as(type.signed ? 'int64' : 'uint64');
      return as(type.bitWidth === 32 && !type.signed ? 'float64' : 'int32');
    case Type.Time:
      return as(type.bitWidth === 64 ? 'int64' : 'int32');
    case Type.Decimal:
      return as({ decimal: [type.precision, type.scale] });
    case Type.Struct:
      return as({ struct: inner.map(columnOf) });
    case Type.Map: {
      const entry = (inner[0] as arrow.Field).type as arrow.StructType;
      const [key, value] = entry.children.map(columnOf) as [Column, Column];
      return as({ map: [key.type, value.type] });
    }
  }
  const kind = `${Object.entries(Type).find(([, id]) => id === type.typeId)?.[0]}`;
  if (/List/.test(kind)) return as({ list: columnOf(inner[0] as arrow.Field).type });
  const kinds = {
    Null: 'null',
    Bool: 'boolean',
    Float: 'float64',
    Utf8: 'string',
    Binary: 'bytes',
    Date: 'date',
    Timestamp: 'timestamp',
    Duration: 'int64',
  } as const;
  const [, simple] = Object.entries(kinds).find(([part]) => kind.includes(part)) ?? [];
  if (simple) return as(simple);
  throw new TypeError(`the column "${name}" is of the type ${kind}, which a dataset cannot hold`);
}

function tableOf(bytes: Uint8Array, name: string): Table {
  function leafOf(value: unknown, type: ColumnType): unknown {
    if (typeof type === 'object' && 'decimal' in type) return decimalText(BigInt(value as bigint), type.decimal[1]);
    return type === 'bytes' ? new Uint8Array(value as Uint8Array) : value;
  }
  try {
    const table = arrow.tableFromIPC(bytes, { ...EXACT, useDate: false, useBigIntTimestamp: true });
    const { fields } = table.schema;
    const schema = fields.map(columnOf);
    const columns = schema.map((column, at) => {
      const values = table.getChildAt(at);
      const valueAt = hasTimes(column.type)
        ? (row: number): unknown => exactTimesIn(values.at(row), values.type)
        : (row: number): unknown => values.at(row);
      return { ...column, valueAt };
    });
    function* batches(names: readonly string[]): Generator<Row[]> {
      const wanted = pick(columns, names);
      for (let start = 0; start < table.numRows; start += BATCH_ROWS) {
        const length = Math.min(BATCH_ROWS, table.numRows - start);
        yield Array.from({ length }, (_, at) =>
          rowOf(wanted, ({ valueAt, type }) => mapLeaves(valueAt(start + at), type, leafOf)),
        );
      }
    }
    const fine = fields.filter(({ type }) => hasFineUnit(type)).map((field) => field.name);
    return tableOfExact({ schema, fine, batches }, name);
  } catch (error) {
    throw badData(name, undefined, `It cannot be read as Arrow: ${messageOf(error)}.`, error);
  }
}

/** Goes through the table's bytes, since its values otherwise depend on the options that it was made with. */
export function fromArrow(table: arrow.Table): Table {
  return tableOf(arrow.tableToIPC(table, {}) as Uint8Array, 'The table');
}

export function toArrow(schema: readonly Column[], rows: readonly Row[]): arrow.Table {
  const leafOf = (value: unknown, type: ColumnType): unknown => (typeof type === 'object' ? unscaledOf(value) : value);
  const columns = schema.map(({ name, type }): [string, arrow.Column<unknown>] => {
    const values = rows.map((row) => mapLeaves(fieldOf(row, name), type, leafOf));
    return [name, arrow.columnFromArray(values, arrowTypeOf(type), EXACT)];
  });
  return arrow.tableFromColumns(columns);
}

/** flechette reads and writes only whole files, so these two hold the table in memory. */
export async function read(source: Source): Promise<Table> {
  const [bytes, { withCodecs }] = await Promise.all([source.read(0, source.size), import('./codecs.ts')]);
  const [start, end] = [bytes.subarray(0, 6), bytes.subarray(-6)].map((mark) => String.fromCharCode(...mark));
  if (start?.startsWith('FEA1'))
    throw badData(source.name, undefined, 'It is Feather of version 1. Write it as version 2, or as Parquet.');
  if (start === 'ARROW1' && end !== start)
    throw badData(source.name, undefined, 'It is cut short, since it lacks the end of an Arrow file.');
  return withCodecs(() => tableOf(bytes, source.name));
}

export async function* write({ schema, batches }: Table): AsyncGenerator<Uint8Array> {
  const all: Row[][] = [];
  for await (const rows of batches(namesOf(schema))) all.push(rows);
  yield arrow.tableToIPC(toArrow(schema, all.flat()), { format: 'file' }) as Uint8Array;
}

// The type of each column, and its values from what hyparquet gives.
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { isA } from '../../../core/base/kinds.ts';
import { type ColumnType, decimalText, fieldOf, rowOf } from '../../tables/columns.ts';
import { fromMilliseconds } from '../../tables/times.ts';
import { dotless } from './metadata.ts';

/** A column's type, and how to make its values of what hyparquet gives. */
export interface Reader {
  readonly name: string;
  readonly type: ColumnType;
  read(raw: never): unknown;
}

interface Dialect {
  /** For Impala, which does not mark its text as such. */
  readonly bareText: boolean;
  /** Reads a map with no values as a struct, since datasets that version 0.1.0 stored have that schema. */
  readonly keysAsStruct?: boolean;
}

const JULIAN_DAY_OF_1970 = 2_440_588;

const text = new TextDecoder('utf-8', { ignoreBOM: true });

export const parsers = {
  stringFromBytes: (bytes: Uint8Array) => bytes && text.decode(bytes),
  jsonFromBytes: (bytes: Uint8Array) => bytes && text.decode(bytes),
  geometryFromBytes: (bytes: Uint8Array) => bytes,
  geographyFromBytes: (bytes: Uint8Array) => bytes,
  timestampFromMilliseconds: fromMilliseconds,
  timestampFromMicroseconds: (count: bigint) => count * 1000n,
  timestampFromNanoseconds: (count: bigint) => count,
};

const fieldIn = (raw: unknown, name: string): unknown => fieldOf(raw, dotless(name));

export const valueIn = (reader: Reader, raw: unknown): unknown =>
  raw === null || raw === undefined ? null : reader.read(raw as never);

function wholeOf(raw: number | bigint | Uint8Array): bigint {
  if (!isA(raw, 'Uint8Array')) return BigInt(raw);
  const unsigned = raw.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return BigInt.asIntN(8 * raw.length, unsigned);
}

/** Spark counts microseconds in 64 bits, which overflow as it writes a late year, and overflow back as it reads. */
function nanosecondsOfInt96(bytes: Uint8Array): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const [ofDay, days] = [view.getBigInt64(0, true), view.getInt32(8, true) - JULIAN_DAY_OF_1970];
  const microseconds = BigInt(days) * 86_400_000_000n + ofDay / 1000n;
  return (days < 0 ? BigInt.asIntN(64, microseconds) : microseconds) * 1000n + (ofDay % 1000n);
}

/** Whether a column has times in a unit finer than a millisecond. */
export function hasFineUnit({ element: { type, converted_type, logical_type }, children }: SchemaTree): boolean {
  if (type === 'INT96' || converted_type === 'TIMESTAMP_MICROS') return true;
  return logical_type?.type === 'TIMESTAMP' ? logical_type.unit !== 'MILLIS' : children.some(hasFineUnit);
}

function leafOf(element: SchemaElement, { bareText }: Dialect): Reader {
  const { name, type, converted_type, logical_type, precision, scale = 0 } = element;
  const is = (pattern: RegExp): boolean => pattern.test(`${converted_type}`) || pattern.test(`${logical_type?.type}`);
  const as = (type: ColumnType, read: Reader['read'] = (raw) => raw): Reader => ({ name, type, read });
  const unsigned =
    is(/^UINT_(32|64)/) || (logical_type?.type === 'INTEGER' && !logical_type.isSigned && logical_type.bitWidth >= 32);
  const decimal = logical_type?.type === 'DECIMAL' ? logical_type : { precision, scale };
  if (is(/^DECIMAL/))
    return as({ decimal: [decimal.precision as number, decimal.scale] }, (raw) =>
      decimalText(wholeOf(raw), decimal.scale),
    );
  if (is(/^NULL/)) return as('null');
  if (is(/^DATE/)) return as('date', (raw) => fromMilliseconds(BigInt(raw) * 86_400_000n));
  if (type === 'INT96') return as('timestamp', nanosecondsOfInt96);
  if (is(/^TIMESTAMP/)) return as('timestamp');
  if (is(/^FLOAT16/) || type === 'FLOAT' || type === 'DOUBLE') return as('float64');
  if (type === 'BOOLEAN') return as('boolean');
  if (type === 'INT32') return as(unsigned ? 'float64' : 'int32');
  if (type === 'INT64') return as(unsigned ? 'uint64' : 'int64');
  const isText = is(/^(UTF8|STRING|JSON|ENUM|UUID)/) || (bareText && type === 'BYTE_ARRAY');
  return isText
    ? as('string', (raw) => (typeof raw === 'string' ? raw : text.decode(raw)))
    : as('bytes', (raw) => new Uint8Array(raw));
}

/** Every group comes as a plain struct, since hyparquet would turn a map's keys into text and round its decimals. */
export function readerOf({ element, children }: SchemaTree, dialect: Dialect, once = false): Reader {
  const { name, repetition_type, converted_type, logical_type } = element;
  const listOf = (item: Reader): Reader => ({
    name,
    type: { list: item.type },
    read: (raw: unknown[]) => Array.from(raw, (one) => valueIn(item, one)),
  });
  if (repetition_type === 'REPEATED' && !once)
    return listOf(readerOf({ element, children } as SchemaTree, dialect, true));
  if (element.type) return leafOf(element, dialect);
  const fields = children.map((child) => readerOf(child, dialect));
  const [entry] = children;
  const isCollection = entry?.element.repetition_type === 'REPEATED' && children.length === 1;
  const kind = isCollection ? `${logical_type?.type ?? converted_type}` : '';
  const [key, value] = entry?.children.map((child) => readerOf(child, dialect)) ?? [];
  const entriesIn = (raw: unknown): unknown[] => (fieldIn(raw, `${entry?.element.name}`) ?? []) as unknown[];

  if (kind.startsWith('MAP') && key && value) {
    const pairOf = (one: unknown): [unknown, unknown] => [
      valueIn(key, fieldIn(one, key.name)),
      valueIn(value, fieldIn(one, value.name)),
    ];
    return { name, type: { map: [key.type, value.type] }, read: (raw) => new Map(entriesIn(raw).map(pairOf)) };
  }
  // A map with no values is the list of its keys, as in pyarrow.
  if (kind === 'LIST' || (kind.startsWith('MAP') && key && !dialect.keysAsStruct)) {
    // Older writers leave out the level between a list and its items.
    const wrapped = key && !value && !/^array$|_tuple$/.test(`${entry?.element.name}`);
    const list = wrapped
      ? listOf({ ...key, read: (one) => valueIn(key, fieldIn(one, key.name)) })
      : (fields[0] as Reader);
    return { name, type: list.type, read: (raw) => list.read(entriesIn(raw) as never) };
  }
  return {
    name,
    type: { struct: fields.map(({ name, type }) => ({ name, type })) },
    read: (raw) => rowOf(fields, (field) => valueIn(field, fieldIn(raw, field.name))),
  };
}

import {
  type AsyncBuffer,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet';
import { messageOf, TideworkError } from '../../../core/errors.ts';
import { isA } from '../../../core/kinds.ts';
import { pick } from '../../datasets/coerce.ts';
import { type ColumnType, decimalText, fieldOf, rowOf } from '../../datasets/columns.ts';
import { badData } from '../../datasets/errors.ts';
import type { Source, Table } from '../../datasets/types.ts';

/** A column's type, and how to make its values of what hyparquet gives. */
interface Reader {
  readonly name: string;
  readonly type: ColumnType;
  read(raw: never): unknown;
}

const text = new TextDecoder('utf-8', { ignoreBOM: true });
const floorOf = (count: bigint, unit: bigint): Date =>
  new Date(Number((count - (((count % unit) + unit) % unit)) / unit));

const parsers = {
  stringFromBytes: (bytes: Uint8Array) => bytes && text.decode(bytes),
  jsonFromBytes: (bytes: Uint8Array) => bytes && text.decode(bytes),
  geometryFromBytes: (bytes: Uint8Array) => bytes,
  geographyFromBytes: (bytes: Uint8Array) => bytes,
  timestampFromMicroseconds: (count: bigint) => floorOf(count, 1000n),
  timestampFromNanoseconds: (count: bigint) => floorOf(count, 1_000_000n),
};

/** hyparquet joins the names of a path with dots, so it would take a field `a.b` for the `b` of an `a`. */
const dotless = (name: string): string => name.replaceAll('%', '%25').replaceAll('.', '%2E');
const fieldIn = (raw: unknown, name: string): unknown => fieldOf(raw, dotless(name));

const valueIn = (reader: Reader, raw: unknown): unknown =>
  raw === null || raw === undefined ? null : reader.read(raw as never);

function wholeOf(raw: number | bigint | Uint8Array): bigint {
  return isA(raw, 'Uint8Array')
    ? BigInt.asIntN(
        8 * raw.length,
        raw.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n),
      )
    : BigInt(raw);
}

/** `bareText` is for Impala, which does not mark its text as such. */
function leafOf(
  { name, type, converted_type, logical_type, precision, scale = 0 }: SchemaElement,
  bareText: boolean,
): Reader {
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
  if (is(/^DATE/)) return as('date', (raw) => (typeof raw === 'number' ? new Date(raw * 86_400_000) : raw));
  if (is(/^TIMESTAMP/) || type === 'INT96') return as('timestamp');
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
function readerOf({ element, children }: SchemaTree, bareText: boolean, once = false): Reader {
  const { name, repetition_type, converted_type, logical_type } = element;
  const listOf = (item: Reader): Reader => ({
    name,
    type: { list: item.type },
    read: (raw: unknown[]) => Array.from(raw, (one) => valueIn(item, one)),
  });
  if (repetition_type === 'REPEATED' && !once)
    return listOf(readerOf({ element, children } as SchemaTree, bareText, true));
  if (element.type) return leafOf(element, bareText);
  const fields = children.map((child) => readerOf(child, bareText));
  const [entry] = children;
  const kind =
    entry?.element.repetition_type === 'REPEATED' && children.length === 1
      ? `${logical_type?.type ?? converted_type}`
      : '';
  const [key, value] = entry?.children.map((child) => readerOf(child, bareText)) ?? [];
  const entriesIn = (raw: unknown): unknown[] => (fieldIn(raw, `${entry?.element.name}`) ?? []) as unknown[];

  if (kind.startsWith('MAP') && key && value) {
    const pairOf = (one: unknown): [unknown, unknown] => [
      valueIn(key, fieldIn(one, key.name)),
      valueIn(value, fieldIn(one, value.name)),
    ];
    return { name, type: { map: [key.type, value.type] }, read: (raw) => new Map(entriesIn(raw).map(pairOf)) };
  }
  if (kind === 'LIST') {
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

function unannotated(element: SchemaElement): SchemaElement {
  const { converted_type, logical_type, ...bare } = element;
  return !element.type || converted_type === 'DECIMAL' || logical_type?.type === 'DECIMAL' ? bare : element;
}

/** hyparquet itself reads Snappy, in which datasets are stored, so a page seldom needs the other codecs. */
const isPlain = ({ row_groups }: FileMetaData): boolean =>
  row_groups.every(({ columns }) =>
    columns.every(({ meta_data }) => /SNAPPY|UNCOMPRESSED/.test(`${meta_data?.codec}`)),
  );

function forHyparquet(found: FileMetaData): FileMetaData {
  const metadata = structuredClone(found);
  for (const { meta_data } of metadata.row_groups.flatMap(({ columns }) => columns)) {
    if (meta_data) meta_data.path_in_schema = meta_data.path_in_schema.map(dotless);
  }
  return { ...metadata, schema: found.schema.map((one) => ({ ...unannotated(one), name: dotless(one.name) })) };
}

export async function read(source: Source): Promise<Table> {
  const explained = (error: unknown): never => {
    throw error instanceof TideworkError
      ? error
      : badData(source.name, undefined, `It cannot be read as Parquet: ${messageOf(error)}.`, error);
  };
  const file: AsyncBuffer = {
    byteLength: source.size,
    async slice(start, end = source.size) {
      const bytes = await source.read(start, end);
      return (bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer;
    },
  };
  const found = await parquetMetadataAsync(file, { initialFetchSize: 64 * 1024, geoparquet: false }).catch(explained);
  const readers = parquetSchema(found).children.map((child) => readerOf(child, /^impala/.test(`${found.created_by}`)));
  const metadata = forHyparquet(found);
  const compressors = isPlain(found) ? {} : (await import('./compressors.ts')).compressors;
  return {
    schema: readers.map(({ name, type }) => ({ name, type })),
    async *batches(names) {
      const [wanted, columns] = [pick(readers, names), names.map(dotless)];
      let rowStart = 0;
      for (const group of metadata.row_groups) {
        const rowEnd = rowStart + Number(group.num_rows);
        let cells: unknown[][] = [];
        const onComplete = (rows: unknown[][]): void => {
          cells = rows;
        };
        await parquetRead({
          file,
          metadata,
          columns,
          rowStart,
          rowEnd,
          compressors,
          parsers,
          utf8: false,
          onComplete,
        }).catch(explained);
        yield cells.map((row) => rowOf(wanted, (reader, at) => valueIn(reader, row[at])));
        rowStart = rowEnd;
      }
    },
  };
}

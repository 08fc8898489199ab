import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import { messageOf, TideworkError } from '../../../core/base/errors.ts';
import { pick } from '../../tables/coerce.ts';
import { nameOf, type Row, rowOf } from '../../tables/columns.ts';
import { badData } from '../../tables/errors.ts';
import { type BuiltInTable, tableOfExact } from '../../tables/exact-table.ts';
import type { Source } from '../../tables/types.ts';
import { dotless, forHyparquet } from './metadata.ts';
import { hasFineUnit, parsers, type Reader, readerOf, valueIn } from './readers.ts';

/** hyparquet itself reads Snappy, in which datasets are stored, so a page seldom needs the other codecs. */
const isPlain = ({ row_groups }: FileMetaData): boolean =>
  row_groups.every(({ columns }) =>
    columns.every(({ meta_data }) => /SNAPPY|UNCOMPRESSED/.test(`${meta_data?.codec}`)),
  );

export async function read(source: Source): Promise<BuiltInTable> {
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
  const { children } = parquetSchema(found);
  const bareText = /^impala/.test(`${found.created_by}`);
  const metadata = forHyparquet(found, source.size);
  const compressors = isPlain(found) ? {} : (await import('./compressors.ts')).compressors;
  async function* batchesOf(wanted: readonly Reader[]): AsyncGenerator<Row[]> {
    const columns = wanted.map(({ name }) => dotless(name));
    const reading = { file, metadata, columns, compressors, parsers, utf8: false };
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      let cells: unknown[][] = [];
      const onComplete = (rows: unknown[][]): void => {
        cells = rows;
      };
      await parquetRead({ ...reading, rowStart, rowEnd, onComplete }).catch(explained);
      yield cells.map((row) => rowOf(wanted, (reader, at) => valueIn(reader, row[at])));
      rowStart = rowEnd;
    }
  }
  const fine = children.filter(hasFineUnit).map(({ element }) => element.name);
  function tableOf(readers: readonly Reader[]): BuiltInTable {
    const schema = readers.map(({ name, type }) => ({ name, type }));
    return tableOfExact({ schema, fine, batches: (names) => batchesOf(pick(readers, names)) }, source.name);
  }
  return {
    ...tableOf(children.map((child) => readerOf(child, { bareText }))),
    storedAs(schema) {
      const stored = new Map(schema.map(({ name, type }) => [name, nameOf(type)]));
      const readers = children.map((child) => {
        const reader = readerOf(child, { bareText });
        const isAsStored = stored.get(reader.name) === nameOf(reader.type);
        return isAsStored ? reader : readerOf(child, { bareText, keysAsStruct: true });
      });
      return tableOf(readers);
    },
  };
}

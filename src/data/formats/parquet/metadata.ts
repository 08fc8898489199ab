// A file's metadata, changed so that hyparquet reads its values exactly.
import type { ColumnMetaData, FileMetaData, SchemaElement } from 'hyparquet';

const LONGEST_DICTIONARY_HEADER = 100;
const FOOTER_END_BYTES = 8;

/** hyparquet joins the names of a path with dots, so it would take a field `a.b` for the `b` of an `a`. */
export const dotless = (name: string): string => name.replaceAll('%', '%25').replaceAll('.', '%2E');

function unannotated(element: SchemaElement): SchemaElement {
  const { converted_type, logical_type, ...bare } = element;
  // hyparquet loses the day of an INT96 whose nanoseconds are negative, so it is read as its bytes.
  if (element.type === 'INT96') return { ...bare, type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12 };
  return !element.type || /DECIMAL|DATE/.test(`${converted_type} ${logical_type?.type}`) ? bare : element;
}

/** Before 1.2.9, parquet-mr left the header of the dictionary page out of a chunk's size. */
function hasShortSizes({ created_by = '' }: FileMetaData): boolean {
  return /^parquet-mr(?! version)|^parquet-mr version 1\.([01]\.|2\.[0-8]\b)/.test(created_by);
}

/** Corrects such sizes. That writer leaves no gaps, so each chunk reaches the next one, or the footer. */
function extendChunks(chunks: readonly ColumnMetaData[], footerStart: number): void {
  const startOf = (chunk: ColumnMetaData): number => Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const sorted = [...chunks].sort((a, b) => startOf(a) - startOf(b));
  for (const [at, chunk] of sorted.entries()) {
    const next = sorted[at + 1];
    const gap = (next ? startOf(next) : footerStart) - startOf(chunk) - Number(chunk.total_compressed_size);
    if (gap > 0 && gap <= LONGEST_DICTIONARY_HEADER) chunk.total_compressed_size += BigInt(gap);
  }
}

export function forHyparquet(found: FileMetaData, fileSize: number): FileMetaData {
  const metadata = structuredClone(found);
  const chunks = metadata.row_groups.flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data ?? []));
  for (const chunk of chunks) {
    chunk.path_in_schema = chunk.path_in_schema.map(dotless);
    if (chunk.type === 'INT96') chunk.type = 'FIXED_LEN_BYTE_ARRAY';
  }
  if (hasShortSizes(found)) extendChunks(chunks, fileSize - found.metadata_length - FOOTER_END_BYTES);
  return { ...metadata, schema: found.schema.map((one) => ({ ...unannotated(one), name: dotless(one.name) })) };
}

// The driver makes an object and a buffer for each row, which costs more than finding it. So many rows come as one.
import type { RecordContent } from '../../core/contracts/queue-store.ts';
import type { Connection } from './connection.ts';

const LARGEST_BODY = 16_384;
/** A character that neither an id nor JSON text can hold. */
const SEPARATOR = '\x1f';

type Joined = { texts: string | null; bodies: Uint8Array | null };

/** Gives undefined where the rows must be read one by one. */
export function joinedRows(
  connection: Connection,
  select: string,
  parameters: (string | number)[],
): RecordContent[] | undefined {
  // Bodies pass through SQLite as text, which any other encoding would change.
  if (!connection.isUtf8) return undefined;
  const sql = `SELECT
    group_concat(id || char(31) || head || char(31) || coalesce(length(body), -1), char(31)) texts,
    CAST(group_concat(CASE WHEN length(body) <= ${LARGEST_BODY} THEN body END, '') AS BLOB) bodies
    FROM (${select})`;
  const { texts, bodies } = connection.statement<Joined>(sql).get(...parameters) as Joined;
  const [parts, bytes] = [texts?.split(SEPARATOR) ?? [], bodies ?? new Uint8Array()];
  const records: RecordContent[] = [];
  for (let at = 0, offset = 0; at < parts.length; at += 3) {
    const size = Number(parts[at + 2]);
    if (size > LARGEST_BODY) return undefined;
    const body = size < 0 ? undefined : bytes.subarray(offset, offset + size);
    records.push({ id: parts[at] as string, head: parts[at + 1] as string, body });
    offset += body?.length ?? 0;
  }
  return records;
}
